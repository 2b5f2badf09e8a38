package flat

import (
	"github.com/klauspost/compress/zstd"
	pqzstd "github.com/parquet-go/parquet-go/compress/zstd"

	"github.com/minwise/minwise/internal/memory"
)

// fastZstd compresses pages like Arrow's default of level 1. The next level makes files 7% smaller, and
// a job on a crawl 5% slower.
//
// parquet-go's own codec stores a block as it is if it has few matches. A sample of text would then not
// tell the size of a part.
type fastZstd struct{ pqzstd.Codec }

type pageEncoder struct{ *zstd.Encoder }

var pageEncoders memory.Pool[pageEncoder]

// Encode implements compress.Codec.
func (*fastZstd) Encode(dst, src []byte) (_ []byte, err error) {
	e := pageEncoders.Get()
	if e.Encoder == nil {
		e.Encoder, err = zstd.NewWriter(nil,
			zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithAllLitEntropyCompression(true),
			zstd.WithEncoderConcurrency(1), zstd.WithZeroFrames(true), zstd.WithEncoderCRC(false))
		if err != nil {
			return nil, err
		}
	}
	defer pageEncoders.Put(e)
	return e.EncodeAll(src, dst[:0]), nil
}

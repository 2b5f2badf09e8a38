package main

import (
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"sync/atomic"
	"time"
)

// A slowStore is a real S3 server behind a proxy that counts and delays its requests.
type slowStore struct {
	env                    []string
	requests, bytes, delay atomic.Int64
}

// startStore serves the files of a corpus as s3://corpus/in.
func (b *bench) startStore(corpus string) (s *slowStore, stop func()) {
	root := filepath.Join(b.scratch, "s3")
	check(os.CopyFS(filepath.Join(root, "corpus", "in"), os.DirFS(corpus)))
	listener := get(net.Listen("tcp", "127.0.0.1:0"))
	address := listener.Addr().String()
	check(listener.Close())
	server := exec.Command(b.s3, "--port", address, "--access", "bench", "--secret", "bench", "--quiet", "posix", root)
	check(server.Start())
	for tries := 0; ; tries++ {
		conn, err := net.Dial("tcp", address)
		if err == nil {
			check(conn.Close())
			break
		} else if tries == 100 {
			log.Fatal(err)
		}
		time.Sleep(100 * time.Millisecond)
	}

	s = new(slowStore)
	upstream := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: address})
	upstream.Transport = &http.Transport{DisableCompression: true, MaxIdleConnsPerHost: 256}
	upstream.ErrorHandler = func(w http.ResponseWriter, _ *http.Request, _ error) { w.WriteHeader(http.StatusBadGateway) }
	upstream.ModifyResponse = func(r *http.Response) error {
		if r.Request.Method == http.MethodGet {
			s.bytes.Add(max(r.ContentLength, 0))
		}
		return nil
	}
	upstream.ErrorLog = log.New(io.Discard, "", 0)
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		s.requests.Add(1)
		time.Sleep(time.Duration(s.delay.Load()))
		upstream.ServeHTTP(w, r)
	}))
	s.env = []string{"AWS_ENDPOINT_URL=" + proxy.URL, "AWS_ACCESS_KEY_ID=bench", "AWS_SECRET_ACCESS_KEY=bench", "AWS_REGION=us-east-1", "AWS_EC2_METADATA_DISABLED=true"}
	return s, func() {
		proxy.Close()
		check(server.Process.Kill())
		_ = server.Wait() // it was killed
	}
}

// store measures the manuals job with its input, work and result in S3.
func (b *bench) store() {
	s, stop := b.startStore(b.realCorpus())
	defer stop()
	jobs := 0
	run := func(delay time.Duration, options ...string) sample {
		s.delay.Store(int64(delay))
		s.requests.Store(0)
		jobs++
		job := b.jobIn(fmt.Sprint("s3://corpus/out-", jobs), s.env, append(options, "s3://corpus/in")...)
		job.summary.Requests = s.requests.Load()
		check(os.RemoveAll(filepath.Join(b.scratch, "s3", "corpus", fmt.Sprint("out-", jobs))))
		return job
	}
	const delay = 30 * time.Millisecond
	all := b.inTurn(func() sample { return run(0) }, func() sample { return run(delay) })
	all = append(all, run(0, "--shard-size", "1MiB"), run(0, "--shard-size", "256KiB"))
	header("job", "shards", "requests", "wall s")
	for i, name := range []string{"as planned", "with 30 ms a request", "--shard-size 1MiB", "--shard-size 256KiB"} {
		row(name, all[i].stage("sketch").Tasks, all[i].summary.Requests, all[i].wall)
	}
	fmt.Println()
	target("Wall time added by 30 ms a request, in round trips", (all[1].wall-all[0].wall)/delay.Seconds(), 150, 80)
	target("Requests with --shard-size 1MiB", float64(all[2].summary.Requests), 15000, 8000)
	target("Requests for four times those shards, as a multiple", float64(all[3].summary.Requests)/float64(all[2].summary.Requests), 5, 4.2)
}

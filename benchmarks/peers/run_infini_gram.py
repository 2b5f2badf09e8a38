"""infini-gram's suffix array over the texts' bytes, which needs no tokeniser. It is built in the output folder."""

import os
import resource
import sys

from infini_gram import indexing

if __name__ == "__main__":
    corpus, output = map(os.path.abspath, sys.argv[1:])
    most_open_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    sys.argv[1:] = ["--data_dir", corpus, "--save_dir", f"{output}/index", "--temp_dir", f"{output}/temp", "--token_dtype", "u8"]
    sys.argv += ["--mem", "8", "--ulimit", str(most_open_files)]
    indexing.main()

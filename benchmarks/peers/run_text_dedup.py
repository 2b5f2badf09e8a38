"""text-dedup's min-hash, with the settings of its README: 240 hashes, and an exact check of the pairs in each cluster."""

from common import OUTPUT, SHINGLE, THRESHOLD, input_files, report_progress, write_removed
from text_dedup import minhash
from text_dedup.config.base import load_config_from_toml

# The settings can only come from a file.
SETTINGS = f"""
[input]
input_type = "local_files"
file_type = "json"
read_arguments = {{ path = "json", split = "train", data_files = {[str(path) for path in input_files()]} }}

[algorithm]
algorithm_name = "minhash"
text_column = "text"
num_proc = 0  # in this process
num_perm = 240
ngram_size = {SHINGLE}
threshold = {THRESHOLD}

[output]
output_dir = "{OUTPUT}"

[debug]
"""


def main() -> None:
    (OUTPUT / "config.toml").write_text(SETTINGS)
    config = load_config_from_toml(OUTPUT / "config.toml")
    report_progress("while loading")
    documents, _, _ = minhash.load_and_preprocess(config)
    report_progress("while hashing")
    bands = minhash.fingerprint(config, documents)
    report_progress("while clustering")
    documents = minhash.assign(config, documents, minhash.cluster(config, bands))
    report_progress("while verifying")
    documents, first_copies = minhash.check_false_positives(config, documents)
    columns = documents.select_columns(["id", config.algorithm.internal_index_column]).to_dict()
    write_removed(name for name, index in zip(*columns.values(), strict=True) if first_copies.get(index, index) != index)


if __name__ == "__main__":
    main()

# The S3 server of the Compose cluster, with one bucket. make s3-image builds it.
FROM scratch
COPY versitygw /versitygw
COPY --chown=65532:65532 buckets /buckets
USER 65532:65532
ENTRYPOINT ["/versitygw"]

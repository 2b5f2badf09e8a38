# make image builds the static binary and lays out this file's context.
FROM scratch
COPY ca-certificates.crt /etc/ssl/certs/
COPY minwise THIRD-PARTY-NOTICES.txt /
# A volume mounted at one of these starts with its owner.
COPY --chown=65532:65532 empty /tmp
COPY --chown=65532:65532 empty /data
COPY --chown=65532:65532 empty /secret
USER 65532:65532
EXPOSE 7420 7421 7421/udp
ENTRYPOINT ["/minwise"]

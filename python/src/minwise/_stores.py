"""Lets pyarrow reach the store that the command uses."""

from __future__ import annotations

import configparser
import os
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pyarrow.fs

S3 = "s3://"


def is_s3(name: str) -> bool:
    return name.startswith(S3)


def path_of(name: str) -> str:
    """Returns a name as its pyarrow file system knows it."""
    return name.removeprefix(S3).rstrip("/") if is_s3(name) else os.path.abspath(name)


def filesystem_of(name: str, instance_role: bool) -> pyarrow.fs.FileSystem:
    import pyarrow.fs

    if not is_s3(name):
        return pyarrow.fs.LocalFileSystem()
    setting = os.environ.get
    profile = _profile()
    endpoint = setting("AWS_ENDPOINT_URL_S3") or setting("AWS_ENDPOINT_URL") or profile.get("endpoint_url")
    region = setting("AWS_REGION") or setting("AWS_DEFAULT_REGION") or profile.get("region") or "us-east-1"
    # pyarrow's last resort is the cloud's metadata service, which minwise asks only when it is told to.
    sources = {"aws_access_key_id", "credential_process", "role_arn", "sso_session", "sso_start_url", "login_session"}
    has_credentials = setting("AWS_ACCESS_KEY_ID") or setting("AWS_WEB_IDENTITY_TOKEN_FILE") or sources & profile.keys()
    return pyarrow.fs.S3FileSystem(
        endpoint_override=endpoint,
        region=region if endpoint else pyarrow.fs.resolve_s3_region(path_of(name).partition("/")[0]),
        anonymous=not (has_credentials or instance_role),
        force_virtual_addressing=profile.get("addressing_style") == "virtual",
        tls_ca_file_path=setting("AWS_CA_BUNDLE") or None,
    )


def _profile() -> dict[str, str]:
    """Returns the settings of the AWS profile, with those for S3 on top. pyarrow reads only its credentials."""
    name = os.environ.get("AWS_PROFILE") or "default"
    files = configparser.RawConfigParser(strict=False)
    for variable, default in ("AWS_CONFIG_FILE", "~/.aws/config"), ("AWS_SHARED_CREDENTIALS_FILE", "~/.aws/credentials"):
        files.read(os.path.expanduser(os.environ.get(variable) or default))
    settings = {key: value for section in (f"profile {name}", name) if section in files for key, value in files[section].items()}
    for nested in settings.get("s3", ""), files.get(f"services {settings.get('services')}", "s3", fallback=""):
        pairs = (line.partition("=") for line in nested.splitlines())
        settings.update({key.strip(): value.strip() for key, _, value in pairs})
    return settings

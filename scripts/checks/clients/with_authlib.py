"""Calls a guarded API with Authlib, and prints the reply's status.

usage: with_authlib.py ORIGIN TOKEN_ID KEY_FILE ALGORITHM PATH
"""

import json
import sys
from pathlib import Path

import requests
from authlib.integrations.requests_client import OAuth2Session
from authlib.oauth2.rfc7523 import PrivateKeyJWT
from authlib.oauth2.rfc8414 import AuthorizationServerMetadata
from joserfc.jwk import OKPKey

TIMEOUT_SECONDS = 60


def read_key(path: Path) -> OKPKey:
    """Reads either form that `rodit export-key` writes."""
    text = path.read_text()
    return OKPKey.import_key(text if path.suffix == ".pem" else json.loads(text))


def main(origin: str, token_id: str, key_file: str, algorithm: str, path: str) -> None:
    url = f"{origin}/.well-known/oauth-authorization-server"
    metadata = AuthorizationServerMetadata(requests.get(url, timeout=TIMEOUT_SECONDS).json())
    metadata.validate_issuer()
    endpoint = metadata["token_endpoint"]
    key, method = read_key(Path(key_file)), PrivateKeyJWT(endpoint, alg=algorithm)
    # Authlib takes these two as objects, but its type stubs allow only text.
    session = OAuth2Session(token_id, key, token_endpoint_auth_method=method)  # type: ignore[arg-type]
    session.fetch_token(endpoint, grant_type="client_credentials")
    print(session.get(origin + path, timeout=TIMEOUT_SECONDS).status_code)


if __name__ == "__main__":
    main(*sys.argv[1:])

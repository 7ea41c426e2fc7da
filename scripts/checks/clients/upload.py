"""Posts 8 MiB with Python's own client, which reads no reply until it has sent everything.

usage: upload.py URL, with the JWT on standard input. It prints the reply's status.
"""

import sys
from urllib.error import HTTPError
from urllib.request import Request, urlopen


def main(url: str) -> None:
    headers = {"Authorization": f"Bearer {sys.stdin.read()}"}
    try:
        print(urlopen(Request(url, bytes(8 << 20), headers), timeout=60).status)
    except HTTPError as refusal:
        print(refusal.code)


if __name__ == "__main__":
    main(*sys.argv[1:])

"""Gets a URL with urllib3, which retries a 429. It prints the status and the sleeps as JSON.

usage: with_urllib3.py URL, with the JWT on standard input.
"""

import json
import sys
from unittest.mock import patch

import urllib3


def main(url: str) -> None:
    headers = {"Authorization": f"Bearer {sys.stdin.read()}"}
    retries = urllib3.Retry(2, status_forcelist=[429], raise_on_status=False)
    # A sleep is noted and not taken, since it may be hours long.
    with patch("time.sleep") as sleep:
        reply = urllib3.request("GET", url, headers=headers, retries=retries)
    print(json.dumps({"status": reply.status, "sleeps": sleep.call_count}))


if __name__ == "__main__":
    main(*sys.argv[1:])

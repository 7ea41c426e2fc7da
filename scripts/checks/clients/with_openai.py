"""Fetches a model with the `openai` package, and prints it or the refusal as JSON.

usage: with_openai.py BASE_URL MODEL, with the JWT on standard input.
"""

import json
import sys

from openai import APIStatusError, OpenAI


def main(base_url: str, model: str) -> None:
    client = OpenAI(base_url=base_url, api_key=sys.stdin.read())
    try:
        print(client.models.retrieve(model).to_json())
    except APIStatusError as refusal:
        retries = int(refusal.request.headers["x-stainless-retry-count"])
        print(json.dumps({"status": refusal.status_code, "code": refusal.code, "retries": retries}))


if __name__ == "__main__":
    main(*sys.argv[1:])

"""Streams a completion with the `openai` package, and prints its pieces as JSON.

After each piece it asks the API for the next, so a proxy that held the stream back would hang it.

usage: openai_stream.py BASE_URL, with the API key on standard input.
"""

import json
import sys

from openai import OpenAI


def main(base_url: str) -> None:
    client = OpenAI(base_url=base_url, api_key=sys.stdin.read())
    pieces = []
    for chunk in client.chat.completions.create(model="m1", messages=[], stream=True):
        pieces.append(chunk.choices[0].delta.content)
        client.models.retrieve("next")
    print(json.dumps(pieces))


if __name__ == "__main__":
    main(*sys.argv[1:])

"""An MCP server with the SDK's defaults, on a free port. It prints its URL."""

import socket
from typing import Any

import uvicorn
from mcp.server.mcpserver import Context, MCPServer

server = MCPServer("test")


@server.tool()
def caller(context: Context[Any, Any]) -> str:
    """The token that the gateway says is calling."""
    return (context.headers or {})["rodit-token-id"]


def main() -> None:
    listener = socket.create_server(("127.0.0.1", 0))
    print(f"http://127.0.0.1:{listener.getsockname()[1]}", flush=True)
    config = uvicorn.Config(server.streamable_http_app(), timeout_graceful_shutdown=1)
    uvicorn.Server(config).run([listener])


if __name__ == "__main__":
    main()

"""The phone page and the HTTP API. Only `server` and what it imports load starlette."""

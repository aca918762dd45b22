"""Lets Schemathesis send a GTFS-Realtime feed, which is plain bytes to it."""

import schemathesis

schemathesis.serializer.alias("application/x-protobuf", "application/octet-stream")

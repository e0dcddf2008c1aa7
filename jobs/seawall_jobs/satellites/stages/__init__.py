"""The work of a satellites job that splits into shards."""

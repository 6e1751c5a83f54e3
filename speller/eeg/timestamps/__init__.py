"""From a stream's stamps and arrival times to even times on the local clock."""

"""What the data say against the way they were read. A check stops, unless a flag has answered its question."""

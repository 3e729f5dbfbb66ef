"""Ask and tell: requests, streams, the ledger, the budget and snapshots."""

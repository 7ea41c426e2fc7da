//! near-workspaces tests of the built contract.

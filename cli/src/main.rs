//! The `rodit` command.

fn main() {}

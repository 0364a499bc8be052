//! Dense algebra on slices: the one place where faer's generics are compiled.

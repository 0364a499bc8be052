//! Exact pattern miners, and the recommenders made from them.
//!
//! Miners emit in any order, from any thread. `Findings` puts results in their one fixed order
//! when they are first read.

mod baskets;
mod budget;
pub mod chunked;
mod communities;
mod efim;
pub mod findings;
mod itemsets;
mod lists;
pub mod pairs;
mod patterns;
pub mod recommend;
mod request;
mod rules;
mod sequences;
mod shards;
mod trie;

#[cfg(test)]
mod tests;

pub use request::{Request, gather, mine};
pub use rules::apply::{Application, Matcher};
pub use rules::filter::Constraints;

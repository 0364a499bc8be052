//! Tools for tables of vectors.

mod index;
mod pca;

pub use index::Index;
pub use pca::Pca;

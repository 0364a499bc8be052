//! Tools for tables of vectors.

mod index;
mod pca;
mod shelves;

pub use index::Index;
pub use pca::Pca;
pub use shelves::{Shelves, Table};

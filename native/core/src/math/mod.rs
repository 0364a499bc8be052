//! Numeric building blocks that recommenders share.

pub mod matrix;
pub mod parallel;
pub mod random;
pub mod simd;
pub mod sparse;
pub mod top_k;
pub mod touched;

pub use matrix::Matrix;
pub use random::Random;
pub use sparse::Csr;

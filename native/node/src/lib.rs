//! The Node binding: conversion, tasks off the event loop and cancellation. No algorithm.

pub mod bytes;
pub mod device;
mod duckdb_vector;
pub mod evaluation;
pub mod ingest;
pub mod job;
pub mod mining;
pub mod model;
pub mod pairs;
pub mod selection;
pub mod sheets;
pub mod survey;
pub mod table;
pub mod vectors;

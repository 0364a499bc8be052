//! The Node binding: conversion, tasks off the event loop and cancellation. No algorithm.

pub mod device;
pub mod evaluation;
pub mod ingest;
pub mod job;
pub mod mining;
pub mod model;
pub mod pairs;
pub mod table;
pub mod vectors;

//! The Node binding: conversion, tasks off the event loop and cancellation. No algorithm.

pub mod ingest;
pub mod job;
pub mod table;

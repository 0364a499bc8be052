//! A file's bytes in native memory, which unlike a Buffer's may be any number.

use napi::bindgen_prelude::*;
use napi_derive::napi;
use tunery_core::Error as CoreError;

use crate::job::guard;

#[napi]
#[derive(Default)]
pub struct NativeBytes {
    bytes: Vec<u8>,
}

impl From<Vec<u8>> for NativeBytes {
    fn from(bytes: Vec<u8>) -> Self {
        Self { bytes }
    }
}

#[napi]
impl NativeBytes {
    #[napi(constructor)]
    pub fn new() -> Self {
        Self::default()
    }

    pub(crate) fn take(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.bytes)
    }

    #[napi]
    pub fn push(&mut self, chunk: &[u8]) -> Result<()> {
        let full = |_| CoreError::limit("There is not enough memory to hold this file.");
        guard(|| self.bytes.try_reserve(chunk.len()).map_err(full))?;
        self.bytes.extend_from_slice(chunk);
        Ok(())
    }

    /// A copy of up to `length` bytes. It is empty at the end.
    #[napi]
    pub fn slice(&self, start: f64, length: u32) -> Buffer {
        let rest = self.bytes.get(start as usize..).unwrap_or_default();
        rest[..rest.len().min(length as usize)].to_vec().into()
    }

    #[napi]
    pub fn dispose(&mut self) {
        self.bytes = vec![];
    }
}

//! The one stored format: named plain tensors plus JSON, versioned and checksummed.
//!
//! ```text
//! "TUNERY\r\n" | header length, u64 | header JSON | tensors, end to end | CRC-32 of the rest, u32
//! ```
//! The header is `{kind, version, meta, tensors: [{name, type, shape}]}`. Numbers are little-endian.
//! Reading runs no code and trusts no length.

use std::borrow::Cow;
use std::collections::BTreeMap;

use bytemuck::Pod;
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use serde_json::Value;

use crate::{Error, Result, require};

const MAGIC: &[u8; 8] = b"TUNERY\r\n";

#[cfg(target_endian = "big")]
compile_error!("Tensors are stored as little-endian memory.");

pub trait Element: Pod {
    const TYPE: &'static str;
}

macro_rules! elements {
    ($($type:ident)*) => {
        $(impl Element for $type { const TYPE: &'static str = stringify!($type); })*
        fn element_size(name: &str) -> Option<usize> {
            match name { $(stringify!($type) => Some(size_of::<$type>()),)* _ => None }
        }
    };
}
elements!(u8 u32 u64 f32 f64);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct TensorInfo {
    pub name: String,
    #[serde(rename = "type")]
    pub element: String,
    pub shape: Vec<usize>,
}

#[derive(Serialize, Deserialize)]
struct Header {
    kind: String,
    version: u32,
    meta: BTreeMap<String, Value>,
    tensors: Vec<TensorInfo>,
}

/// Collects borrowed tensors and writes them out once.
pub struct Writer<'a> {
    header: Header,
    data: Vec<Cow<'a, [u8]>>,
}

impl<'a> Writer<'a> {
    /// `kind` is the noun that errors use: `model`, `dataset`.
    pub fn new(kind: &str, version: u32) -> Self {
        let header = Header { kind: kind.into(), version, meta: BTreeMap::new(), tensors: vec![] };
        Self { header, data: vec![] }
    }

    pub fn meta(&mut self, name: &str, value: impl Serialize) {
        let value = serde_json::to_value(value).expect("metadata is plain JSON");
        self.header.meta.insert(name.into(), value);
    }

    pub fn vector<T: Element>(&mut self, name: &str, values: &'a [T]) {
        self.tensor(name, &[values.len()], values);
    }

    pub fn tensor<T: Element>(&mut self, name: &str, shape: &[usize], values: &'a [T]) {
        self.push::<T>(name, shape, Cow::Borrowed(bytemuck::cast_slice(values)));
    }

    /// For values that do not outlive the call.
    pub fn copied<T: Element>(&mut self, name: &str, shape: &[usize], values: &[T]) {
        self.push::<T>(name, shape, Cow::Owned(bytemuck::cast_slice(values).to_vec()));
    }

    fn push<T: Element>(&mut self, name: &str, shape: &[usize], bytes: Cow<'a, [u8]>) {
        assert_eq!(shape.iter().product::<usize>() * size_of::<T>(), bytes.len(), "{name}");
        let info = TensorInfo { name: name.into(), element: T::TYPE.into(), shape: shape.into() };
        self.header.tensors.push(info);
        self.data.push(bytes);
    }

    pub fn tensors(&self) -> impl Iterator<Item = (&TensorInfo, &[u8])> {
        self.header.tensors.iter().zip(self.data.iter().map(|bytes| &**bytes))
    }

    /// Hands out everything but the checksum, piece by piece.
    pub fn stream(&self, mut sink: impl FnMut(&[u8])) {
        let header = serde_json::to_vec(&self.header).expect("the header is plain JSON");
        sink(MAGIC);
        sink(&(header.len() as u64).to_le_bytes());
        sink(&header);
        self.data.iter().for_each(|bytes| sink(bytes));
    }

    pub fn finish(self) -> Vec<u8> {
        let mut length = 4;
        self.stream(|piece| length += piece.len());
        let mut bytes = Vec::with_capacity(length);
        self.stream(|piece| bytes.extend_from_slice(piece));
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        bytes
    }
}

pub struct Reader<'a> {
    header: Header,
    data: Vec<&'a [u8]>,
}

pub fn damaged(kind: &str, cause: &str) -> Error {
    Error::input(format!("The {kind} file is damaged ({cause}). Restore it or make it again."))
}

impl<'a> Reader<'a> {
    /// Accepts a container of this `kind`, of any version up to `newest`.
    pub fn open(bytes: &'a [u8], kind: &str, newest: u32) -> Result<Self> {
        require!(bytes.starts_with(MAGIC), "This is not a Tunery {kind} file.");
        let short = || damaged(kind, "it is cut short");
        let (body, checksum) = bytes.split_last_chunk::<4>().ok_or_else(short)?;
        if crc32fast::hash(body) != u32::from_le_bytes(*checksum) {
            return Err(damaged(kind, "its checksum does not match"));
        }
        let rest = body.get(MAGIC.len()..).ok_or_else(short)?;
        let (length, rest) = rest.split_first_chunk::<8>().ok_or_else(short)?;
        let length = u64::from_le_bytes(*length) as usize;
        let (header, mut rest) = rest.split_at_checked(length).ok_or_else(short)?;
        let header: Header = serde_json::from_slice(header)
            .map_err(|_| damaged(kind, "its header is unreadable"))?;
        require!(header.kind == kind, "This file holds a {}, not a {kind}.", header.kind);
        require!(
            header.version <= newest,
            "This {kind} has format {}, and this release reads up to {newest}. Upgrade Tunery.",
            header.version
        );
        let mut data = Vec::with_capacity(header.tensors.len());
        for info in &header.tensors {
            let size = element_size(&info.element)
                .and_then(|size| info.shape.iter().try_fold(size, |all, &n| all.checked_mul(n)));
            let (tensor, tail) = size.and_then(|n| rest.split_at_checked(n)).ok_or_else(short)?;
            data.push(tensor);
            rest = tail;
        }
        Ok(Self { header, data })
    }

    pub fn version(&self) -> u32 {
        self.header.version
    }

    /// Fails as a damaged file, naming `part`, unless `sound`.
    pub fn check(&self, sound: bool, part: &str) -> Result<()> {
        if sound { Ok(()) } else { Err(self.invalid(part)) }
    }

    pub fn invalid(&self, part: &str) -> Error {
        damaged(&self.header.kind, &format!("\"{part}\" is missing or invalid"))
    }

    /// An absent entry reads as null, so an `Option` suits what later versions add.
    pub fn meta<T: DeserializeOwned>(&self, name: &str) -> Result<T> {
        T::deserialize(self.header.meta.get(name).unwrap_or(&Value::Null))
            .map_err(|_| self.invalid(name))
    }

    pub fn has(&self, name: &str) -> bool {
        self.header.tensors.iter().any(|info| info.name == name)
    }

    /// A tensor's shape and bytes, where they lie.
    pub fn raw<T: Element>(&self, name: &str) -> Result<(&[usize], &'a [u8])> {
        let (info, bytes) = (self.header.tensors.iter().zip(&self.data))
            .find(|(info, _)| info.name == name && info.element == T::TYPE)
            .ok_or_else(|| self.invalid(name))?;
        Ok((&info.shape, bytes))
    }

    /// A tensor's shape and values.
    pub fn tensor<T: Element>(&self, name: &str) -> Result<(&[usize], Vec<T>)> {
        let (shape, bytes) = self.raw::<T>(name)?;
        let mut values = vec![T::zeroed(); bytes.len() / size_of::<T>()];
        bytemuck::cast_slice_mut(&mut values).copy_from_slice(bytes);
        Ok((shape, values))
    }

    pub fn vector<T: Element>(&self, name: &str) -> Result<Vec<T>> {
        Ok(self.tensor(name)?.1)
    }

    pub fn optional<T: Element>(&self, name: &str) -> Result<Option<Vec<T>>> {
        self.has(name).then(|| self.vector(name)).transpose()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sample(version: u32) -> Vec<u8> {
        let mut writer = Writer::new("model", version);
        writer.meta("answer", 42);
        writer.vector("odd", &[1u8, 2, 3]);
        writer.tensor("weights", &[2, 1], &[0.5f32, -1.0]);
        writer.finish()
    }

    #[test]
    fn reads_what_was_written() {
        let bytes = sample(1);
        let reader = Reader::open(&bytes, "model", 1).unwrap();
        assert_eq!(reader.meta::<u32>("answer").unwrap(), 42);
        assert_eq!(reader.tensor::<f32>("weights").unwrap(), (&[2, 1][..], vec![0.5, -1.0]));
        assert!(reader.vector::<u32>("weights").is_err());
    }

    #[test]
    fn refuses_every_cut_and_every_flipped_byte() {
        let bytes = sample(1);
        for at in 0..bytes.len() {
            assert!(Reader::open(&bytes[..at], "model", 1).is_err());
            let mut flipped = bytes.clone();
            flipped[at] ^= 0x10;
            assert!(Reader::open(&flipped, "model", 1).is_err());
        }
    }

    #[test]
    fn names_a_newer_format_and_another_kind() {
        let message = |bytes: &[u8], kind| Reader::open(bytes, kind, 1).err().unwrap().message;
        assert!(message(&sample(2), "model").contains("Upgrade Tunery"));
        assert!(message(&sample(1), "dataset").contains("holds a model"));
    }
}

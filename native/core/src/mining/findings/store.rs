//! Findings in the stored container, so that they can be filtered and applied without the data.

use std::sync::Arc;

use super::{Findings, Part};
use crate::Result;
use crate::container::{Reader, Writer};
use crate::mining::patterns::{Block, NEXT, Patterns};
use crate::strings::Strings;

const KIND: &str = "pattern set";
const VERSION: u32 = 1;

impl Block {
    pub fn of(patterns: &Patterns) -> Self {
        let mut block = Self::default();
        patterns.iter().for_each(|(items, stats)| block.push(items, stats));
        block
    }

    pub fn write<'a>(&'a self, name: &str, writer: &mut Writer<'a>) {
        writer.vector(&format!("{name}.items"), &self.items);
        writer.vector(&format!("{name}.ends"), &self.ends);
        writer.vector(&format!("{name}.counts"), &self.counts);
        writer.vector(&format!("{name}.lefts"), &self.lefts);
        writer.vector(&format!("{name}.rights"), &self.rights);
        writer.vector(&format!("{name}.scores"), &self.scores);
    }

    /// `items` is how many item codes there are.
    pub fn read(name: &str, items: usize, reader: &Reader) -> Result<Self> {
        let column = |column: &str| reader.vector::<u32>(&format!("{name}.{column}"));
        let block = Self {
            items: column("items")?,
            ends: column("ends")?,
            counts: column("counts")?,
            lefts: column("lefts")?,
            rights: column("rights")?,
            scores: reader.vector(&format!("{name}.scores"))?,
        };
        let sound = block.counts.len() == block.len()
            && block.ends.is_sorted()
            && block.ends.last().is_none_or(|&end| end as usize == block.items.len())
            && block.items.iter().all(|&item| item >= NEXT || (item as usize) < items);
        reader.check(sound, name).map(|()| block)
    }
}

impl Findings {
    pub fn to_bytes(&self) -> Vec<u8> {
        let blocks: Vec<Block> = self.parts.iter().map(|part| Block::of(&part.patterns)).collect();
        let mut writer = Writer::new(KIND, VERSION);
        writer.meta("header", self.header);
        writer.meta("parts", &self.parts);
        self.names.write("names", &mut writer);
        self.labels.iter().for_each(|labels| labels.write("labels", &mut writer));
        blocks
            .iter()
            .enumerate()
            .for_each(|(at, block)| block.write(&format!("part.{at}"), &mut writer));
        writer.finish()
    }

    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let reader = Reader::open(bytes, KIND, VERSION)?;
        let names = Strings::read("names", &reader)?;
        let labels = Strings::read_optional("labels", &reader)?;
        reader.check(labels.as_ref().is_none_or(|labels| labels.len() == names.len()), "labels")?;
        let mut parts: Vec<Part> = reader.meta("parts")?;
        for (at, part) in parts.iter_mut().enumerate() {
            reader.check(
                part.best_item.is_none_or(|best| (best.0 as usize) < names.len()),
                "parts",
            )?;
            part.patterns.blocks.push(Block::read(&format!("part.{at}"), names.len(), &reader)?);
        }
        let header = reader.meta("header")?;
        Ok(Self { header, names: Arc::new(names), labels: labels.map(Arc::new), parts })
    }
}

//! The event table, filled from typed arrays.

use std::sync::Arc;

use napi::bindgen_prelude::*;
use napi_derive::napi;
use tunery_core::events::{Column, Events, ItemInfo};
use tunery_core::strings::Strings;

use crate::bytes::NativeBytes;
use crate::job::{Job, guard};

/// Codes index `names`; 0xffffffff is an empty cell.
#[napi(object)]
pub struct CodedColumn {
    pub codes: Uint32Array,
    pub names: Vec<String>,
}

#[napi(object)]
pub struct ContextColumn {
    pub name: String,
    pub column: CodedColumn,
}

/// One entry per item, in the order of the item names.
#[napi(object)]
pub struct ItemColumns {
    pub labels: Option<Vec<String>>,
    pub text: Option<Vec<String>>,
    pub embeddings: Option<Float32Array>,
    /// Not by item: a whole catalog, in its stored form.
    pub catalog: Option<Uint8Array>,
}

/// Rows in file order. NaN is an empty number; time is in seconds.
#[napi(object)]
pub struct EventColumns {
    pub item: CodedColumn,
    pub user: Option<CodedColumn>,
    pub basket: Option<CodedColumn>,
    pub time: Option<Float64Array>,
    pub value: Option<Float32Array>,
    pub utility: Option<Float64Array>,
    pub revenue: Option<Float64Array>,
    pub signals: Option<Uint8Array>,
    pub context: Option<Vec<ContextColumn>>,
    pub info: Option<ItemColumns>,
}

/// `users` and `baskets` are 0 without their own column.
#[napi(object)]
pub struct TableShape {
    pub rows: u32,
    pub items: u32,
    pub users: u32,
    pub baskets: u32,
    pub has_time: bool,
    pub has_value: bool,
    pub has_utility: bool,
    pub has_revenue: bool,
    pub has_labels: bool,
    pub has_text: bool,
    pub embedding_dimensions: u32,
    pub context: Vec<String>,
    pub bytes: f64,
}

impl From<CodedColumn> for Column {
    fn from(column: CodedColumn) -> Self {
        Self { codes: column.codes.to_vec(), names: Arc::new(column.names.iter().collect()) }
    }
}

impl ItemColumns {
    fn over(self, info: ItemInfo) -> ItemInfo {
        let strings = |all: Vec<String>| Arc::new(all.iter().collect());
        ItemInfo {
            labels: self.labels.map(strings).or(info.labels),
            text: self.text.map(strings).or(info.text),
            embeddings: self.embeddings.map(|all| Arc::new(all.to_vec())).or(info.embeddings),
            catalog: self.catalog.map(|all| Arc::new(all.to_vec())).or(info.catalog),
        }
    }
}

pub fn to_list(strings: &Strings) -> Vec<String> {
    strings.iter().map(String::from).collect()
}

/// An immutable table of events.
#[napi]
pub struct EventTable {
    pub(crate) events: Arc<Events>,
    /// What was passed to `toBytes`, on a table that was read from bytes.
    #[napi(readonly)]
    pub description: String,
}

impl From<Events> for EventTable {
    fn from(events: Events) -> Self {
        Self { events: Arc::new(events), description: String::new() }
    }
}

#[napi]
impl EventTable {
    /// Copies the columns, renumbers codes by first appearance and drops unused names.
    #[napi(factory)]
    pub fn create(columns: EventColumns) -> Result<Self> {
        let context = columns.context.unwrap_or_default().into_iter();
        let events = Events {
            item: columns.item.into(),
            user: columns.user.map(Column::from),
            basket: columns.basket.map(Column::from),
            time: columns.time.map(|time| time.to_vec()),
            value: columns.value.map(|value| value.to_vec()),
            utility: columns.utility.map(|utility| utility.to_vec()),
            revenue: columns.revenue.map(|revenue| revenue.to_vec()),
            signals: columns.signals.map(|signals| signals.to_vec()),
            context: context.map(|named| (named.name, named.column.into())).collect(),
            info: columns.info.map(|info| info.over(ItemInfo::default())).unwrap_or_default(),
        };
        guard(|| Ok(events.normalized()?.into()))
    }

    #[napi(ts_return_type = "Promise<EventTable>")]
    pub fn from_bytes<'e>(env: &'e Env, job: &Job, bytes: &mut NativeBytes) -> Result<Object<'e>> {
        let bytes = bytes.take();
        job.spawn(env, move |_| {
            let (events, description) = Events::from_bytes(&bytes)?;
            Ok(Self { events: Arc::new(events), description })
        })
    }

    #[napi(ts_return_type = "Promise<Buffer>")]
    pub fn to_bytes<'e>(&self, env: &'e Env, job: &Job, description: String) -> Result<Object<'e>> {
        let events = self.events.clone();
        job.spawn(env, move |_| Ok(Buffer::from(events.to_bytes(&description))))
    }

    #[napi(ts_return_type = "Promise<NativeBytes>")]
    pub fn to_native_bytes<'e>(
        &self,
        env: &'e Env,
        job: &Job,
        description: String,
    ) -> Result<Object<'e>> {
        let events = self.events.clone();
        job.spawn(env, move |_| Ok(NativeBytes::from(events.to_bytes(&description))))
    }

    /// SHA-256 of the content, in hex.
    #[napi(ts_return_type = "Promise<string>")]
    pub fn hash<'e>(&self, env: &'e Env, job: &Job) -> Result<Object<'e>> {
        let events = self.events.clone();
        job.spawn(env, move |_| Ok(events.hash()))
    }

    /// A copy with these labels, texts or embeddings, in the order of `itemIds()`.
    #[napi]
    pub fn with_item_info(&self, info: ItemColumns) -> Result<EventTable> {
        let mut events = Events::clone(&self.events);
        events.info = info.over(events.info);
        guard(|| events.validate().map(|()| events.into()))
    }

    #[napi]
    pub fn shape(&self) -> TableShape {
        let events = &self.events;
        let count = |column: &Option<Column>| column.as_ref().map_or(0, |c| c.names.len() as u32);
        let numbers = events.info.embeddings.as_ref().map_or(0, |all| all.len());
        TableShape {
            rows: events.rows() as u32,
            items: events.items() as u32,
            users: count(&events.user),
            baskets: count(&events.basket),
            has_time: events.time.is_some(),
            has_value: events.value.is_some(),
            has_utility: events.utility.is_some(),
            has_revenue: events.revenue.is_some(),
            has_labels: events.info.labels.is_some(),
            has_text: events.info.text.is_some(),
            embedding_dimensions: (numbers / events.items().max(1)) as u32,
            context: events.context.iter().map(|(name, _)| name.clone()).collect(),
            bytes: events.bytes() as f64,
        }
    }

    #[napi]
    pub fn item_ids(&self) -> Vec<String> {
        to_list(&self.events.item.names)
    }

    /// Basket IDs when there is no user column.
    #[napi]
    pub fn user_ids(&self) -> Result<Vec<String>> {
        guard(|| Ok(to_list(&self.events.users()?.names)))
    }

    #[napi]
    pub fn item_labels(&self) -> Option<Vec<String>> {
        self.events.info.labels.as_deref().map(to_list)
    }

    #[napi]
    pub fn catalog(&self) -> Option<Uint8Array> {
        self.events.info.catalog.as_ref().map(|bytes| bytes.to_vec().into())
    }

    /// Each item's text, or else its label.
    #[napi]
    pub fn item_texts(&self) -> Option<Vec<String>> {
        self.events.info.text.as_deref().map(to_list).or_else(|| self.item_labels())
    }

    /// The first rows.
    #[napi]
    pub fn head(&self, rows: u32) -> EventTable {
        self.events.select(&(0..rows.min(self.events.rows() as u32)).collect::<Vec<_>>()).into()
    }

    /// The rows that miners count, or with `sales` that reports do. Null if that is all of them.
    #[napi]
    pub fn in_baskets(&self, sales: bool) -> Option<EventTable> {
        self.events.in_baskets(sales).map(Into::into)
    }

    /// How many different pairs of a user and an item there are.
    #[napi]
    pub fn distinct_pairs(&self) -> Result<u32> {
        guard(|| {
            Ok(tunery_core::ingest::distinct_pairs(self.events.users()?, &self.events.item) as u32)
        })
    }

    /// A copy of the rows.
    #[napi]
    pub fn columns(&self) -> EventColumns {
        let events = &self.events;
        let coded = |column: &Column| CodedColumn {
            codes: column.codes.clone().into(),
            names: to_list(&column.names),
        };
        let context = events.context.iter();
        EventColumns {
            item: coded(&events.item),
            user: events.user.as_ref().map(coded),
            basket: events.basket.as_ref().map(coded),
            time: events.time.clone().map(Into::into),
            value: events.value.clone().map(Into::into),
            utility: events.utility.clone().map(Into::into),
            revenue: events.revenue.clone().map(Into::into),
            signals: events.signals.clone().map(Into::into),
            context: Some(
                context.map(|(n, c)| ContextColumn { name: n.clone(), column: coded(c) }).collect(),
            ),
            info: Some(ItemColumns {
                labels: self.item_labels(),
                text: events.info.text.as_deref().map(to_list),
                embeddings: events.info.embeddings.as_ref().map(|all| all.to_vec().into()),
                catalog: self.catalog(),
            }),
        }
    }
}

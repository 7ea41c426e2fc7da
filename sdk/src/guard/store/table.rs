//! A map that can list the rows which changed since it was last saved.

use std::borrow::Borrow;
use std::collections::hash_map::Entry;
use std::hash::Hash;

use foldhash::HashMap;

pub(super) struct Table<K, V> {
    rows: HashMap<K, Row<V>>,
    /// The keys of the changed rows. `None` if the table is never saved.
    changed: Option<Vec<K>>,
}

#[derive(Default)]
struct Row<V> {
    value: V,
    /// Whether the key is in `changed`, so that a busy row is listed once.
    is_listed: bool,
}

impl<K, V> Default for Table<K, V> {
    fn default() -> Self {
        Self { rows: HashMap::default(), changed: None }
    }
}

impl<K: Clone + Eq + Hash, V: Copy + Default> Table<K, V> {
    /// The row's value, or the default if there is no such row.
    pub(super) fn get<Q: Eq + Hash + ?Sized>(&self, key: &Q) -> V
    where
        K: Borrow<Q>,
    {
        self.rows.get(key).map(|row| row.value).unwrap_or_default()
    }

    /// The row's value, to be changed. A missing row is added.
    pub(super) fn edit(&mut self, key: K) -> &mut V {
        let entry = self.rows.entry(key);
        if let Some(changed) = &mut self.changed
            && !matches!(&entry, Entry::Occupied(row) if row.get().is_listed)
        {
            changed.push(entry.key().clone());
        }
        let row = entry.or_default();
        row.is_listed = true;
        &mut row.value
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = (K, V)> {
        self.rows.iter().map(|(key, row)| (key.clone(), row.value))
    }

    pub(super) fn retain(&mut self, keep: impl Fn(&V) -> bool) {
        self.rows.retain(|_, row| keep(&row.value));
        self.rows.shrink_to_fit();
    }
}

#[cfg(feature = "store")]
impl<K: Eq + Hash, V: Copy> Table<K, V> {
    /// Adds a row that is saved already.
    pub(super) fn restore(&mut self, key: K, value: V) {
        self.rows.insert(key, Row { value, is_listed: false });
    }

    /// The rows that changed since the last call. The first call starts the listing.
    pub(super) fn take_changed(&mut self) -> Vec<(K, V)> {
        let keys = self.changed.replace(Vec::new()).unwrap_or_default();
        let with_value = |key| {
            let row = self.rows.get_mut::<K>(&key)?;
            row.is_listed = false;
            Some((key, row.value))
        };
        keys.into_iter().filter_map(with_value).collect()
    }
}

//! Values that one call reads once and uses many times.

/// A call meets few distinct keys, so a list serves, and is far less wasm than a map.
pub(crate) struct Cache<K, V>(Vec<(K, V)>);

impl<K, V> Default for Cache<K, V> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<K: PartialEq, V> Cache<K, V> {
    /// The value of `key`, which `load` makes the first time that it is asked for.
    pub(crate) fn get(&mut self, key: K, load: impl FnOnce() -> V) -> &V {
        let place = self.0.iter().position(|(held, _)| *held == key).unwrap_or_else(|| {
            self.0.push((key, load()));
            self.0.len() - 1
        });
        &self.0[place].1
    }
}

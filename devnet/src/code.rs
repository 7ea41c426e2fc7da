//! Contract code, hashed when deployed and compiled once in a process.

use std::collections::HashMap;
use std::io;
use std::path::Path;
use std::sync::{Arc, LazyLock};

use near_primitives::hash::CryptoHash;
use near_vm_runner::logic::GasCounter;
use near_vm_runner::{
    Contract, ContractCode, FilesystemContractRuntimeCache as Cache, PreparedContract,
    noop_background_spawner,
};
use parking_lot::Mutex;

use crate::protocol::VmProtocol;

/// The VM counts its memory cache in units of 16 MiB. This holds the largest compiled contract.
const CACHE_UNITS: usize = 64;

static DEPLOYED: LazyLock<Mutex<HashMap<CryptoHash, Arc<Code>>>> = LazyLock::new(Mutex::default);

pub(crate) struct Code {
    source: Arc<ContractCode>,
    compiled: Mutex<HashMap<VmProtocol, Cache>>,
}

impl Code {
    /// The one copy of this wasm that all chains of the process use.
    pub(crate) fn shared(wasm: &[u8]) -> Arc<Self> {
        let hash = CryptoHash::hash_bytes(wasm);
        let mut deployed = DEPLOYED.lock();
        Arc::clone(deployed.entry(hash).or_insert_with(|| {
            let source = Arc::new(ContractCode::new(wasm.to_vec(), Some(hash)));
            Arc::new(Self { source, compiled: Mutex::default() })
        }))
    }

    pub(crate) fn wasm(&self) -> &[u8] {
        self.source.code()
    }

    /// Loads a method, compiling the contract if this is its first call.
    pub(crate) fn prepare(
        &self,
        method: &str,
        gas: GasCounter,
        protocol: VmProtocol,
    ) -> io::Result<Box<dyn PreparedContract>> {
        let prepare = |cache: &Cache| {
            near_vm_runner::prepare(self, protocol.config(), Some(cache), gas, method)
        };
        let mut compiled = self.compiled.lock();
        if let Some(cache) = compiled.get(&protocol) {
            return Ok(prepare(cache));
        }
        // Only the VM's disk cache also keeps linked modules in memory. With any other cache, each
        // call would link the module again. The folder is needed only until the module is loaded.
        let folder = tempfile::tempdir()?;
        let cache = Cache::with_memory_cache(
            folder.path(),
            None::<&Path>,
            "compiled",
            CACHE_UNITS,
            None,
            Cache::MAX_DISK_CACHE_BYTES,
            noop_background_spawner(),
        )?;
        let prepared = prepare(&cache);
        // A full disk leaves nothing in memory, and the next call must try again.
        if near_vm_runner::contract_cached(protocol.config(), &cache, self.hash()).unwrap_or(false)
        {
            compiled.insert(protocol, cache);
        }
        Ok(prepared)
    }
}

impl Contract for Code {
    fn hash(&self) -> CryptoHash {
        *self.source.hash()
    }

    fn get_code(&self) -> Option<Arc<ContractCode>> {
        Some(Arc::clone(&self.source))
    }
}

//! Where a token may be used: `allowed_cidr` and `allowed_iso3166list`.

use std::net::IpAddr;

use http::{HeaderMap, HeaderName};
use rodit_core::{Country, Policy};

use super::codes::{ADDRESS_NOT_ALLOWED, COUNTRY_NOT_ALLOWED};
use super::head::Head;
use super::{Problem, Proxies};

#[derive(Default)]
pub(super) struct LocationCheck {
    pub(super) proxies: Proxies,
    /// Checked against `allowed_cidr` in place of the caller's address.
    pub(super) api_address: Option<IpAddr>,
    pub(super) country_header: Option<HeaderName>,
    #[cfg(feature = "geoip")]
    pub(super) country_database: Option<maxminddb::Reader<Vec<u8>>>,
}

impl LocationCheck {
    /// The caller's address, if `policy` may be used from there.
    pub(super) fn check(&self, policy: &Policy, head: Head<'_>) -> Result<IpAddr, Problem> {
        let (caller, proxied) = self.proxies.trace(head.headers, head.peer)?;
        if !policy.allowed_cidr.contains(self.api_address.unwrap_or(caller)) {
            let whose = match self.api_address {
                Some(_) => "this API's address".to_owned(),
                None => format!("the address {caller}"),
            };
            return Err(ADDRESS_NOT_ALLOWED.because(format!("allowed_cidr does not hold {whose}")));
        }
        if policy.countries.is_worldwide() {
            return Ok(caller);
        }
        let country = if proxied { self.country_from_proxy(head.headers) } else { None };
        #[cfg(feature = "geoip")]
        let country = country.or_else(|| self.country_from_database(caller));
        let cause = match country {
            Some(country) if policy.countries.contains(country) => return Ok(caller),
            Some(country) => format!("does not allow {country}"),
            None => format!("is restricted, and the country of {caller} is unknown"),
        };
        Err(COUNTRY_NOT_ALLOWED.because(format!("allowed_iso3166list {cause}")))
    }

    fn country_from_proxy(&self, headers: &HeaderMap) -> Option<Country> {
        let mut values = headers.get_all(self.country_header.as_ref()?).iter();
        // With two values, one is the caller's own.
        let only = values.next().filter(|_| values.next().is_none())?;
        let code: [u8; 2] = only.as_bytes().trim_ascii().try_into().ok()?;
        str::from_utf8(&code.map(|letter| letter.to_ascii_uppercase())).ok()?.parse().ok()
    }

    #[cfg(feature = "geoip")]
    fn country_from_database(&self, address: IpAddr) -> Option<Country> {
        let record = self.country_database.as_ref()?.lookup(address).ok()?;
        let code = record.decode_path::<&str>(&maxminddb::path!["country", "iso_code"]);
        code.ok()??.parse().ok()
    }
}

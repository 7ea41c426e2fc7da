//! Where an event may be sent. The buyer of a token chooses its `webhook_url`, so without this rule
//! they could aim the provider's requests at its own network.

use std::net::IpAddr;
use std::sync::LazyLock;

use rodit_core::Networks;
use url::{Host, Url};

use super::DeliveryError;
use crate::issue::NO_WEBHOOK;

/// IANA's special-purpose IPv4 blocks that are not globally reachable, and multicast.
const SPECIAL_V4: &str = "0.0.0.0/8, 10.0.0.0/8, 100.64.0.0/10, 127.0.0.0/8, 169.254.0.0/16, \
    172.16.0.0/12, 192.0.0.0/24, 192.0.2.0/24, 192.88.99.0/24, 192.168.0.0/16, 198.18.0.0/15, \
    198.51.100.0/24, 203.0.113.0/24, 224.0.0.0/3";
/// Everything outside global unicast, and the blocks inside it that are for documentation or wrap
/// an IPv4 address (Teredo, 6to4).
const SPECIAL_V6: &str = "::/3, 4000::/2, 8000::/1, 2001::/23, 2001:db8::/32, 2002::/16, 3fff::/20";

static SPECIAL: LazyLock<Networks> =
    LazyLock::new(|| format!("{SPECIAL_V4}, {SPECIAL_V6}").parse().expect("the blocks parse"));

/// Public addresses, and the private ones that the operator has allowed.
#[derive(Clone, Debug, Default)]
pub(super) struct AddressRule {
    pub(super) private: Option<Networks>,
}

impl AddressRule {
    pub(super) fn check(&self, address: IpAddr) -> Result<(), DeliveryError> {
        let allowed = self.private.as_ref().is_some_and(|private| private.contains(address));
        if allowed || !SPECIAL.contains(address) {
            Ok(())
        } else {
            Err(DeliveryError::PrivateAddress(address))
        }
    }

    /// The URL as the HTTP client will read it. A host name is checked later, as it is resolved.
    pub(super) fn destination(&self, webhook_url: &str) -> Result<Url, DeliveryError> {
        let url = Url::parse(webhook_url).ok().filter(|url| url.scheme() == "https");
        let url = url.ok_or(DeliveryError::BadUrl)?;
        match url.host().ok_or(DeliveryError::BadUrl)? {
            Host::Domain(name) if is_placeholder(name) => return Err(DeliveryError::NotSet),
            Host::Domain(_) => {}
            Host::Ipv4(address) => self.check(address.into())?,
            Host::Ipv6(address) => self.check(address.into())?,
        }
        Ok(url)
    }
}

/// Matches by suffix, since rodit.org's placeholder is `webhook-not-set.example.com`.
fn is_placeholder(name: &str) -> bool {
    NO_WEBHOOK.split('/').nth(2).is_some_and(|host| name.trim_end_matches('.').ends_with(host))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn is_private(rule: &AddressRule, host: &str) -> bool {
        match rule.destination(&format!("https://{host}/in")) {
            Ok(_) => false,
            Err(DeliveryError::PrivateAddress(_)) => true,
            Err(other) => panic!("{host}: {other}"),
        }
    }

    #[test]
    fn no_spelling_of_a_private_address_passes() {
        let private = "127.0.0.1 2130706433 0x7f.1 0177.0.0.1 0 10.1.2.3 100.64.0.1 169.254.0.1 \
            172.31.255.255 192.168.0.1 224.0.0.1 255.255.255.255 [::] [::1] [::ffff:10.0.0.1] \
            [::10.0.0.1] [64:ff9b::a00:1] [2002:a00:1::] [2001::1] [fc00::1] [fe80::1] [ff02::1]";
        for host in private.split(' ') {
            assert!(is_private(&AddressRule::default(), host), "{host}");
        }
        for host in ["11.0.0.0", "172.32.0.0", "[::ffff:11.0.0.0]", "[2a00::1]", "hooks.example"] {
            assert!(!is_private(&AddressRule::default(), host), "{host}");
        }
    }

    #[test]
    fn allowing_one_private_network_opens_no_other() {
        let rule = AddressRule { private: Some("10.1.0.0/16".parse().unwrap()) };
        assert_eq!(["10.1.2.3", "10.2.0.0"].map(|host| is_private(&rule, host)), [false, true]);
    }

    #[test]
    fn the_placeholder_and_plain_http_are_no_destination() {
        let rule = AddressRule::default();
        for url in
            [NO_WEBHOOK, "https://NOT-SET.example.com./x", "https://webhook-not-set.example.com"]
        {
            assert!(matches!(rule.destination(url), Err(DeliveryError::NotSet)), "{url}");
        }
        assert!(matches!(rule.destination("http://hooks.example"), Err(DeliveryError::BadUrl)));
    }
}

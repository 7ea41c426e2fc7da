//! `allowed_cidr` and `webhook_cidr`: sets of IPv4 and IPv6 addresses.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};
use std::str::FromStr;

use crate::limit::digits;
use crate::{Code, Invalid, excerpt, json};

const MAX_RANGES: usize = 256;
const MAX_BYTES: usize = 16 * 1024;
const ALL_V6: Range = Range { v6: true, first: 0, last: u128::MAX };

/// A set of addresses, from one CIDR, a comma list or a JSON list.
///
/// `0.0.0.0/0` means anywhere, IPv6 included. An IPv4-mapped address counts as IPv4.
///
/// ```
/// let halves: rodit_core::Networks = "10.0.0.0/25, 10.0.0.128/25".parse()?;
/// assert!(halves.covers(&"10.0.0.0/24".parse()?));
/// assert!(halves.contains("::ffff:10.0.0.9".parse()?));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Networks {
    /// Sorted, with neighbours joined, so whatever is covered is covered by a single range.
    ranges: Box<[Range]>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Range {
    v6: bool,
    first: u128,
    last: u128,
}

impl Networks {
    /// Whether `address` is in the set.
    pub fn contains(&self, address: IpAddr) -> bool {
        self.around(Range::single(address.to_canonical())).is_some()
    }

    /// Whether every address of `child` is in the set.
    pub fn covers(&self, child: &Self) -> bool {
        self.first_outside(child).is_none()
    }

    /// The lowest address of `child` that is not in the set.
    pub(crate) fn first_outside(&self, child: &Self) -> Option<IpAddr> {
        child.ranges.iter().find_map(|range| {
            let bits = match self.around(*range) {
                Some(own) if range.last <= own.last => return None,
                Some(own) => own.last + 1,
                None => range.first,
            };
            Some(if range.v6 {
                Ipv6Addr::from(bits).into()
            } else {
                Ipv4Addr::from(bits as u32).into()
            })
        })
    }

    /// Whether the set holds every address of both families.
    pub fn is_anywhere(&self) -> bool {
        *self.ranges == [Range::ALL_V4, ALL_V6]
    }

    /// The range in which `range` starts.
    fn around(&self, range: Range) -> Option<&Range> {
        let next =
            self.ranges.partition_point(|own| (own.v6, own.first) <= (range.v6, range.first));
        self.ranges[..next].last().filter(|own| own.v6 == range.v6 && range.first <= own.last)
    }

    fn from_items<'a>(items: impl Iterator<Item = &'a str>) -> Result<Self, Invalid> {
        let mut ranges = Vec::new();
        for (count, item) in items.enumerate() {
            if count == MAX_RANGES {
                return Err(Invalid::coded(Code::TooLarge, "it may hold at most 256 ranges"));
            }
            let range = Range::parse(item)
                .map_err(|cause| Invalid::new([&excerpt(item), " ", cause].concat()))?;
            insert(&mut ranges, range);
            if range == Range::ALL_V4 {
                insert(&mut ranges, ALL_V6);
            }
        }
        if ranges.is_empty() {
            return Err(Invalid::new("it must hold at least one range"));
        }
        ranges.dedup_by(|next, kept| {
            let joins = kept.v6 == next.v6 && next.first <= kept.last.saturating_add(1);
            if joins {
                kept.last = kept.last.max(next.last);
            }
            joins
        });
        Ok(Self { ranges: ranges.into() })
    }
}

/// The list is short, and a general sort would add kilobytes to the wasm.
fn insert(sorted: &mut Vec<Range>, range: Range) {
    sorted.insert(sorted.partition_point(|own| *own < range), range);
}

impl Range {
    const ALL_V4: Self = Self { v6: false, first: 0, last: u32::MAX as u128 };

    fn single(address: IpAddr) -> Self {
        let bits = match address {
            IpAddr::V4(v4) => u128::from(v4.to_bits()),
            IpAddr::V6(v6) => v6.to_bits(),
        };
        Self { v6: address.is_ipv6(), first: bits, last: bits }
    }

    /// The standard library reads the address because it refuses leading zeros, which some
    /// programs take for octal.
    fn parse(text: &str) -> Result<Self, &'static str> {
        const FORM: &str = "is not a CIDR such as 203.0.113.0/24 or 2001:db8::/32";
        let (address, prefix) = text.split_once('/').ok_or(FORM)?;
        let address: IpAddr = address.parse().map_err(|_| FORM)?;
        let (width, all) = if address.is_ipv6() { (128, ALL_V6) } else { (32, Self::ALL_V4) };
        let prefix = digits::<u32>(prefix, 3).filter(|prefix| *prefix <= width).ok_or(FORM)?;
        if address.to_canonical() != address {
            return Err("is an IPv4-mapped range, which must be written as IPv4");
        }
        let host_bits = all.last.checked_shr(prefix).unwrap_or(0);
        let range = Self::single(address);
        if range.first & host_bits != 0 {
            return Err("has bits set past its prefix, so it could mean the host or its network");
        }
        Ok(Self { last: range.first | host_bits, ..range })
    }
}

impl FromStr for Networks {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        Invalid::if_longer(text, MAX_BYTES)?;
        if text.starts_with('[') {
            let items: Vec<String> = json::parse(text, r#"["203.0.113.0/24"]"#)?;
            Self::from_items(items.iter().map(String::as_str))
        } else {
            Self::from_items(text.split(',').map(|item| item.trim_matches(' ')))
        }
    }
}

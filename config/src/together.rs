//! The settings of a gateway and a shop that share one process.

use crate::{Config, Role};

impl Config {
    /// These settings for a gateway and a shop on these ports. Each names the other where the file does
    /// not, and the shop sells clients whatever other roles it has.
    #[must_use]
    pub fn side_by_side(self, gateway_port: u16, shop_port: u16) -> Self {
        let mut config = self.with_gateway_port(gateway_port).with_port(shop_port);
        let url = config.url();
        let (gateway, service) = (&config.schema.gateway, &mut config.schema.service);
        service.url = Some(url);
        service.roles.push(Role::Signclient);
        if gateway.origin.is_empty() {
            service.api_url.get_or_insert_with(|| format!("http://{}", gateway.listen));
        }
        config
    }
}

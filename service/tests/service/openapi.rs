//! The OpenAPI document says what the routes do.

use std::collections::BTreeSet;

use reqwest::Method;
use rodit_sdk::Field;
use serde_json::{Value, json};

use crate::caller::{Running, SendRequest, client, root, server, with};
use crate::folder::{Folder, ROOT_SECRET, SERVER_SECRET, serving};
use crate::renewals::{buy, signed_by_holder};

fn names(object: &Value) -> BTreeSet<&str> {
    object.as_object().unwrap().keys().map(String::as_str).collect()
}

fn required(schema: &Value) -> impl Iterator<Item = &str> {
    schema["required"].as_array().into_iter().flatten().map(|name| name.as_str().unwrap())
}

fn resolve<'a>(api: &'a Value, schema: &'a Value) -> &'a Value {
    schema["$ref"].as_str().map_or(schema, |pointer| api.pointer(&pointer[1..]).expect(pointer))
}

fn content<'a>(api: &'a Value, message: &'a Value) -> &'a Value {
    resolve(api, &message["content"].as_object().unwrap().values().next().unwrap()["schema"])
}

/// Checks `value` against the parts of JSON Schema that the document uses.
fn check_fits(api: &Value, schema: &Value, value: &Value) {
    let schema = resolve(api, schema);
    let kind = match value {
        Value::Object(members) => {
            assert!(required(schema).all(|name| members.contains_key(name)), "{value} in {schema}");
            for (name, member) in members {
                let own = schema["properties"].get(name);
                check_fits(api, own.unwrap_or(&schema["additionalProperties"]), member);
            }
            "object"
        }
        Value::Array(items) => {
            items.iter().for_each(|item| check_fits(api, &schema["items"], item));
            "array"
        }
        Value::String(_) => "string",
        Value::Number(_) => "integer",
        Value::Bool(_) => "boolean",
        Value::Null => "null",
    };
    let kinds = schema.get("type").unwrap_or_else(|| panic!("{value} is not described"));
    assert!(kinds.to_string().contains(kind), "{value} does not fit {schema}");
}

fn secret(path: &str) -> &'static str {
    if path == "/api/signroot" { ROOT_SECRET } else { SERVER_SECRET }
}

async fn document(service: &Running) -> Value {
    service.get("/api-docs").reply().await.ok()
}

#[tokio::test]
async fn each_route_is_described_with_its_method_its_secret_and_its_replies() {
    let plan = "[[plans]]\nname = 'Trial'\nprice = 0\ndays = 7\nmax_requests = 'unlimited'";
    let (provider, service) = serving(&format!("budget = '1 NEAR'\n{plan}")).await;
    let token = buy(&provider, &service, client()).await;
    let renewal = signed_by_holder(&token, json!({"max_requests": 200}));
    let (api, order) = (document(&service).await, json!(service.client_order().await));
    let client = with(client(), "permissioned_routes", json!(["/crud/onemethod", "/gone"]));
    let routes = [
        ("/api/signroot", root()),
        ("/api/signserver", server()),
        ("/api/signclient", client.clone()),
        ("/api/quote", client),
        ("/api/quote/renewal", renewal.clone()),
        ("/api/signrenewal", renewal),
        ("/api/deposit", order.clone()),
        ("/api/signportal", order),
    ];
    let reads = ["/api/forms/root", "/api/forms/server", "/api/forms/client", "/api/provider"];
    let reads = reads.into_iter().chain(["/api/plans", "/api/tokens/{id}", "/healthz"]);
    let reads = reads.chain(["/api/accounts/{account}/balance", "/api/accounts/{account}/tokens"]);
    let routes: Vec<_> = routes.into_iter().chain(reads.map(|path| (path, Value::Null))).collect();
    assert_eq!(names(&api["paths"]), routes.iter().map(|(path, _)| *path).collect());
    for (path, body) in routes {
        let (name, method) =
            if body.is_null() { ("get", Method::GET) } else { ("post", Method::POST) };
        assert_eq!(names(&api["paths"][path]), [name].into());
        let (operation, url) =
            (&api["paths"][path][name], path.replace("{id}", &provider.server.token_id));
        let url = url.replace("{account}", "alice.test.near");
        let request = |body: &Value| service.request(method.clone(), &url).json(body);
        let reply = request(&body).bearer_auth(secret(path)).reply().await.ok();
        check_fits(&api, content(&api, &operation["responses"]["200"]), &reply);
        let anonymous = request(&json!({})).reply().await;
        assert_eq!(anonymous.status == 401, operation.get("security").is_some(), "{path}");
        if anonymous.status != 200 {
            check_fits(&api, content(&api, &operation["responses"]["default"]), &anonymous.body);
        }
    }
}

#[tokio::test]
async fn a_requests_schema_lists_exactly_the_fields_that_its_route_takes_and_needs() {
    let (provider, service) = serving("").await;
    let api = document(&service).await;
    let (token, terms) = (provider.root.metadata.fields(), provider.root.terms.fields());
    let fields = token.iter().chain(&terms).map(|(field, _)| *field).chain([Field::TokenId]);
    let everything: BTreeSet<_> = fields.map(Field::as_str).collect();
    let unset: Value = everything.iter().map(|name| (*name, Value::Null)).collect();
    for path in ["/api/signroot", "/api/signserver", "/api/signclient", "/api/quote"] {
        let schema = content(&api, &api["paths"][path]["post"]["requestBody"]);
        let post = |body| service.post(path, &body).bearer_auth(secret(path)).reply();
        let reply = post(unset.clone()).await;
        let mut taken = &everything - &reply.bad_fields().into_iter().collect();
        let with_plan = post(json!({"plan": "Absent"})).await;
        if !with_plan.body["detail"].as_str().unwrap().contains("not a field") {
            taken.insert("plan");
        }
        assert_eq!(names(&schema["properties"]), taken, "{path}");
        let reply = post(json!({})).await;
        // A plan stands for the quota.
        let quota = ["max_requests", "maxrq_window"];
        let needed = reply.bad_fields().into_iter().filter(|name| !quota.contains(name));
        assert_eq!(required(schema).collect::<BTreeSet<_>>(), needed.collect(), "{path}");
    }
}

#[tokio::test]
async fn a_role_that_is_off_is_left_out() {
    let api = document(&Folder::new().await.serve("roles = ['signserver']").await).await;
    let signing = names(&api["paths"]).into_iter().filter(|path| path.contains("/sign"));
    assert_eq!(signing.collect::<Vec<_>>(), ["/api/signserver"]);
}

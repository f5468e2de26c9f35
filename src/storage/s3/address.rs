//! Where a bucket's requests go.

use url::{Host, Url};

use crate::error::{Result, invalid};

/// The start of a region's name, and the domain of its partition, as the AWS SDK lists them.
const PARTITIONS: [(&str, &str); 6] = [
    ("cn-", "amazonaws.com.cn"),
    ("eusc-", "amazonaws.eu"),
    ("us-iso-", "c2s.ic.gov"),
    ("us-isob-", "sc2s.sgov.gov"),
    ("eu-isoe-", "cloud.adc-e.uk"),
    ("us-isof-", "csp.hci.ic.gov"),
];

/// A bucket's own address at AWS, where that is not the usual one, which `object_store` knows.
pub fn special_at_aws(
    bucket: &str,
    region: &str,
    use_fips: bool,
    use_dual_stack: bool,
) -> Option<String> {
    let partition = PARTITIONS
        .iter()
        .find(|(start, _)| region.starts_with(start));
    if partition.is_none() && !use_fips && !use_dual_stack {
        return None;
    }
    let fips = if use_fips { "-fips" } else { "" };
    let dual_stack = if use_dual_stack { ".dualstack" } else { "" };
    let domain = partition.map_or("amazonaws.com", |(_, domain)| domain);
    Some(format!(
        "https://{bucket}.s3{fips}{dual_stack}.{region}.{domain}"
    ))
}

/// A bucket's own address under `AWS_VIRTUAL_HOSTED_STYLE_REQUEST`. `object_store` would take the `endpoint` itself for
/// the address of every bucket. The endpoint may name this bucket or one of the `others`, or be that of the server.
pub fn virtual_hosted(endpoint: &Url, bucket: &str, others: &[String]) -> Result<String> {
    let mut names = [bucket]
        .into_iter()
        .chain(others.iter().map(String::as_str));
    let path = endpoint.path().trim_end_matches('/');
    let mut address = endpoint.clone();
    match endpoint.host() {
        _ if !path.is_empty() => {
            let Some(server) = names.find_map(|name| path.strip_suffix(&format!("/{name}"))) else {
                return Err(invalid!(
                    "under AWS_VIRTUAL_HOSTED_STYLE_REQUEST, an AWS_ENDPOINT_URL with a path is the address of one \
                     bucket, and this one is not that of {bucket}. Give the server's own address, or unset the first"
                ));
            };
            address.set_path(&format!("{server}/{bucket}"));
        }
        // A bucket is named after its host so that a CNAME can point to it.
        Some(Host::Domain(host)) if host == bucket => {}
        Some(Host::Domain(host)) => {
            let server = names.find_map(|name| host.strip_prefix(&format!("{name}.")));
            let own = format!("{bucket}.{}", server.unwrap_or(host));
            address.set_host(Some(&own)).map_err(|_| {
                invalid!("bucket {bucket} cannot be part of a host's name. Unset AWS_VIRTUAL_HOSTED_STYLE_REQUEST")
            })?;
        }
        // An IP address can have no name before it, so the SDK also turns to the path there.
        _ => address.set_path(bucket),
    }
    Ok(address.as_str().trim_end_matches('/').to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fips_dual_stack_and_other_partitions_have_addresses_of_their_own() {
        assert_eq!(special_at_aws("lake", "eu-north-1", false, false), None);
        for (region, use_fips, use_dual_stack, host) in [
            ("us-east-2", true, false, "s3-fips.us-east-2.amazonaws.com"),
            (
                "us-east-2",
                true,
                true,
                "s3-fips.dualstack.us-east-2.amazonaws.com",
            ),
            ("cn-north-1", false, false, "s3.cn-north-1.amazonaws.com.cn"),
            (
                "eusc-de-east-1",
                false,
                false,
                "s3.eusc-de-east-1.amazonaws.eu",
            ),
            (
                "us-isob-east-1",
                false,
                false,
                "s3.us-isob-east-1.sc2s.sgov.gov",
            ),
        ] {
            let found = special_at_aws("lake", region, use_fips, use_dual_stack);
            assert_eq!(found, Some(format!("https://lake.{host}")));
        }
    }

    #[test]
    fn each_bucket_has_its_own_virtual_host() {
        for (endpoint, of_lake, of_second) in [
            (
                "https://s3.example:9000/",
                "https://lake.s3.example:9000",
                "https://out.s3.example:9000",
            ),
            (
                "https://lake.s3.example",
                "https://lake.s3.example",
                "https://out.s3.example",
            ),
            (
                "https://lakes.example",
                "https://lake.lakes.example",
                "https://out.lakes.example",
            ),
            (
                "http://127.0.0.1:9000",
                "http://127.0.0.1:9000/lake",
                "http://127.0.0.1:9000/out",
            ),
            (
                "https://example/s3/lake/",
                "https://example/s3/lake",
                "https://example/s3/out",
            ),
        ] {
            let endpoint = Url::parse(endpoint).unwrap();
            assert_eq!(virtual_hosted(&endpoint, "lake", &[]).unwrap(), of_lake);
            assert_eq!(
                virtual_hosted(&endpoint, "out", &["lake".into()]).unwrap(),
                of_second
            );
        }
        let own_host = Url::parse("https://data.example").unwrap();
        assert_eq!(
            virtual_hosted(&own_host, "data.example", &[]).unwrap(),
            "https://data.example"
        );
        assert!(virtual_hosted(&Url::parse("https://example/lake").unwrap(), "out", &[]).is_err());
    }
}

//! One attempt at a request. It may take any time, as long as bytes keep moving.

use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use http::{Method, Request, Response};
use quick_xml::events::Event;
use tokio::sync::Notify;

use super::failure::{Failure, Refusal};

/// An upload shows progress once for each piece, so a piece must be quick even on a slow link.
const UPLOAD_PIECE_BYTES: usize = 16 << 10;
/// No more than this is set aside on a server's word.
const MOST_RESERVED_BYTES: u64 = 64 << 20;

/// The whole reply, if it is a success.
pub async fn attempt(
    client: &reqwest::Client,
    request: &Request<Bytes>,
    timeout: Duration,
) -> Result<Response<Bytes>, Failure> {
    let progress = Arc::new(Notify::new());
    let stall = async {
        while tokio::time::timeout(timeout, progress.notified())
            .await
            .is_ok()
        {}
    };
    let reply = tokio::select! {
        biased;
        reply = exchange(client, request, &progress) => reply?,
        () = stall => return Err(Failure::Stalled(timeout)),
    };

    if !reply.status().is_success() {
        return Err(refusal(&reply));
    }
    if request.method() == Method::POST || is_listing(request) {
        check_xml(request, &reply)?;
    }
    Ok(reply)
}

pub fn is_listing<Body>(request: &Request<Body>) -> bool {
    let query = request.uri().query().unwrap_or_default();
    query.split('&').any(|part| part.starts_with("list-type="))
}

/// S3 may say 200 at once, send spaces while it works, and only then tell how it went. And `object_store` would take
/// any XML at all for the empty last page of a listing.
fn check_xml(request: &Request<Bytes>, reply: &Response<Bytes>) -> Result<(), Failure> {
    let Some(root) = root_element(reply.body()) else {
        return Err(Failure::Connection("the reply was cut short".into()));
    };
    if root == b"Error" {
        return Err(refusal(reply));
    }
    if is_listing(request) {
        let page: Option<Page> = quick_xml::de::from_reader(&reply.body()[..]).ok();
        let can_go_on =
            page.is_some_and(|page| !page.is_truncated || page.next_continuation_token.is_some());
        if root != b"ListBucketResult" || !can_go_on {
            return Err(Failure::Connection(
                "the reply is not a whole page of a listing".into(),
            ));
        }
    }
    Ok(())
}

#[derive(serde::Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Page {
    #[serde(default)]
    is_truncated: bool,
    next_continuation_token: Option<String>,
}

fn refusal(reply: &Response<Bytes>) -> Failure {
    Failure::Refused(Refusal::new(reply.status(), reply.headers(), reply.body()))
}

async fn exchange(
    client: &reqwest::Client,
    request: &Request<Bytes>,
    progress: &Arc<Notify>,
) -> reqwest::Result<Response<Bytes>> {
    let mut sending = client
        .request(request.method().clone(), request.uri().to_string())
        .headers(request.headers().clone());
    if request.body().len() <= UPLOAD_PIECE_BYTES {
        sending = sending.body(request.body().clone());
    } else {
        sending = sending.body(in_pieces(request.body().clone(), progress.clone()));
    }
    let mut receiving = sending.send().await?;
    progress.notify_one();

    let length = receiving.content_length().unwrap_or(0);
    let mut body = Vec::with_capacity(length.min(MOST_RESERVED_BYTES) as usize);
    while let Some(piece) = receiving.chunk().await? {
        body.extend_from_slice(&piece);
        progress.notify_one();
    }
    let mut reply = Response::new(Bytes::from(body));
    *reply.status_mut() = receiving.status();
    *reply.headers_mut() = std::mem::take(receiving.headers_mut());
    Ok(reply)
}

fn in_pieces(mut rest: Bytes, progress: Arc<Notify>) -> reqwest::Body {
    let pieces = std::iter::from_fn(move || {
        progress.notify_one();
        if rest.is_empty() {
            return None;
        }
        Some(std::io::Result::Ok(
            rest.split_to(UPLOAD_PIECE_BYTES.min(rest.len())),
        ))
    });
    reqwest::Body::wrap_stream(futures::stream::iter(pieces))
}

/// `None` unless it is closed too.
fn root_element(xml: &[u8]) -> Option<Vec<u8>> {
    let mut reader = quick_xml::Reader::from_reader(xml);
    loop {
        match reader.read_event().ok()? {
            Event::Start(tag) => {
                reader.read_to_end(tag.name()).ok()?;
                return Some(tag.local_name().as_ref().to_vec());
            }
            Event::Empty(tag) => return Some(tag.local_name().as_ref().to_vec()),
            Event::Eof => return None,
            _ => {}
        }
    }
}

//! A real S3 server on loopback, which checks signatures, behind a wrapper that can inject faults.

use std::ops::RangeBounds;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use chrono::{NaiveDateTime, TimeDelta, Utc};
use futures::{StreamExt, stream};
use http_body_util::BodyExt;
use hyper::{Request, Response, body::Incoming};
use s3s::auth::SimpleAuth;
use s3s::dto::StreamingBlob;
use s3s::service::{S3Service, S3ServiceBuilder};

use super::Folder;

pub const KEY: &str = "dummy-key";
pub const SECRET: &str = "dummy-secret";

pub enum Fault {
    Reply(u16, String),
    DropConnection,
    /// Sends the headers and a part of the body.
    DropMidReply,
    /// Carries the request out, and sends no reply.
    LoseReply,
    Hang,
    /// Sends the headers and a part of the body, and then nothing.
    HangMidReply,
    /// Sends the reply in 30 pieces, over three seconds.
    Trickle,
}

impl Fault {
    /// An error reply as S3 words it.
    pub fn code(status: u16, code: &str) -> Self {
        Self::Reply(
            status,
            format!("<Error><Code>{code}</Code><Message>No.</Message></Error>"),
        )
    }
}

type Plan = Box<dyn FnMut(&str) -> Option<Fault> + Send>;

#[derive(Default)]
struct State {
    requests: Vec<String>,
    plan: Option<Plan>,
    /// The server then takes only requests that are signed about this far from now.
    clock_ahead: Option<TimeDelta>,
    has_object_lock: bool,
}

impl State {
    /// What a server with those two settings would refuse.
    fn refusal(&self, request: &Request<Incoming>) -> Option<Response<s3s::Body>> {
        let header = |name: &str| request.headers().get(name)?.to_str().ok();
        let now = Utc::now() + self.clock_ahead.unwrap_or_default();
        let signed_at = header("x-amz-date")
            .and_then(|text| NaiveDateTime::parse_from_str(text, "%Y%m%dT%H%M%SZ").ok());
        let (status, code) = if signed_at
            .is_some_and(|time| (time.and_utc() - now).abs() > TimeDelta::minutes(2))
        {
            (403, "RequestTimeTooSkewed")
        } else if self.has_object_lock
            && request.method() == "PUT"
            && !header("authorization").is_some_and(|signature| signature.contains("content-md5;"))
        {
            (400, "InvalidRequest")
        } else {
            return None;
        };
        let reply = Response::builder()
            .status(status)
            .header("date", now.to_rfc2822());
        reply
            .body(format!("<Error><Code>{code}</Code></Error>").into())
            .ok()
    }
}

pub struct S3Server {
    /// Holds a folder for each bucket.
    pub disk: Folder,
    pub endpoint: String,
    state: Arc<Mutex<State>>,
    _runtime: tokio::runtime::Runtime,
}

impl S3Server {
    /// Has the buckets `lake` and `warehouse`.
    pub fn start() -> Self {
        let (disk, state) = (Folder::new(), Arc::<Mutex<State>>::default());
        ["lake", "warehouse"]
            .iter()
            .for_each(|bucket| std::fs::create_dir(disk.path(bucket)).unwrap());
        let mut service = S3ServiceBuilder::new(s3s_fs::FileSystem::new(disk.path("")).unwrap());
        service.set_auth(SimpleAuth::from_single(KEY, SECRET));
        let (service, shared) = (service.build(), state.clone());
        let runtime = tokio::runtime::Builder::new_multi_thread()
            .worker_threads(2)
            .thread_stack_size(16 << 20)
            .enable_all()
            .build()
            .unwrap();
        let listener = runtime
            .block_on(tokio::net::TcpListener::bind("127.0.0.1:0"))
            .unwrap();
        let endpoint = format!("http://{}", listener.local_addr().unwrap());
        runtime.spawn(async move {
            while let Ok((socket, _)) = listener.accept().await {
                let (service, state) = (service.clone(), shared.clone());
                let answer = hyper::service::service_fn(move |request| {
                    answer(service.clone(), state.clone(), request)
                });
                tokio::spawn(
                    hyper::server::conn::http1::Builder::new()
                        .serve_connection(hyper_util::rt::TokioIo::new(socket), answer),
                );
            }
        });
        Self {
            disk,
            endpoint,
            state,
            _runtime: runtime,
        }
    }

    /// A folder whose runs know this server's endpoint, and these further variables.
    pub fn client_with(&self, variables: &[(&str, &str)]) -> Folder {
        let mut folder = Folder::new();
        let all = [("AWS_ENDPOINT_URL", self.endpoint.as_str())]
            .into_iter()
            .chain(variables.iter().copied());
        folder.environment = all
            .map(|(name, value)| (name.into(), value.into()))
            .collect();
        folder
    }

    pub fn client(&self) -> Folder {
        self.client_with_keys_and(&[])
    }

    pub fn client_with_keys_and(&self, variables: &[(&str, &str)]) -> Folder {
        let keys = [
            ("AWS_ACCESS_KEY_ID", KEY),
            ("AWS_SECRET_ACCESS_KEY", SECRET),
        ];
        self.client_with(&[&keys, variables].concat())
    }

    /// `plan` sees each request as its method and target, such as `GET /lake/a.parquet`.
    pub fn inject(&self, plan: impl FnMut(&str) -> Option<Fault> + Send + 'static) {
        self.state.lock().unwrap().plan = Some(Box::new(plan));
    }

    /// Answers the requests that start so with `fault`: those of them whose numbers, from 0, are in `numbers`.
    pub fn fail(
        &self,
        start: &'static str,
        numbers: impl RangeBounds<usize> + Send + 'static,
        fault: impl Fn() -> Fault + Send + 'static,
    ) {
        let mut seen = 0..;
        self.inject(move |request| {
            (request.starts_with(start) && numbers.contains(&seen.next()?)).then(&fault)
        });
    }

    pub fn set_clock_ahead(&self, minutes: i64) {
        self.state.lock().unwrap().clock_ahead = Some(TimeDelta::minutes(minutes));
    }

    pub fn lock_objects(&self) {
        self.state.lock().unwrap().has_object_lock = true;
    }

    pub fn count(&self, start: &str, part: &str) -> usize {
        self.state
            .lock()
            .unwrap()
            .requests
            .iter()
            .filter(|request| request.starts_with(start) && request.contains(part))
            .count()
    }
}

async fn answer(
    service: S3Service,
    state: Arc<Mutex<State>>,
    request: Request<Incoming>,
) -> std::io::Result<Response<s3s::Body>> {
    let fault = {
        let (state, line) = (
            &mut *state.lock().unwrap(),
            format!("{} {}", request.method(), request.uri()),
        );
        state.requests.push(line.clone());
        if let Some(refusal) = state.refusal(&request) {
            return Ok(refusal);
        }
        state.plan.as_mut().and_then(|plan| plan(&line))
    };
    let dropped = || std::io::Error::other("dropped on purpose");
    let serve = async || {
        service
            .call(request.map(s3s::Body::from))
            .await
            .map_err(|_| dropped())
    };
    match fault {
        None => serve().await,
        Some(Fault::Reply(status, body)) => Ok(Response::builder()
            .status(status)
            .body(body.into())
            .unwrap()),
        Some(Fault::DropConnection) => Err(dropped()),
        Some(Fault::LoseReply) => {
            BodyExt::collect(serve().await?.into_body()).await.unwrap();
            Err(dropped())
        }
        Some(Fault::Hang) => std::future::pending().await,
        Some(fault @ (Fault::DropMidReply | Fault::HangMidReply | Fault::Trickle)) => {
            let (head, body) = serve().await?.into_parts();
            let body = BodyExt::collect(body).await.unwrap().to_bytes();
            let half = stream::iter([Ok(body.slice(..body.len() / 2))]);
            let body = match fault {
                Fault::DropMidReply => {
                    StreamingBlob::wrap(half.chain(stream::iter([Err(dropped())])))
                }
                Fault::HangMidReply => StreamingBlob::wrap(half.chain(stream::pending())),
                _ => StreamingBlob::wrap(stream::iter(0..30).then(move |piece| {
                    let piece = body.slice(body.len() * piece / 30..body.len() * (piece + 1) / 30);
                    async {
                        tokio::time::sleep(Duration::from_millis(100)).await;
                        std::io::Result::Ok(piece)
                    }
                })),
            };
            Ok(Response::from_parts(head, body.into()))
        }
    }
}

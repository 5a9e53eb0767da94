//! Headless Chromium, through the few WebDriver commands that the tests need.

use serde_json::{Value, json};
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

pub struct Browser {
    driver: Child,
    port: u16,
    session: String,
}

impl Browser {
    /// Needs `chromedriver` on the path, or in `CHROMEDRIVER`.
    pub fn open(page: &Path) -> Browser {
        let program = std::env::var("CHROMEDRIVER").unwrap_or("chromedriver".into());
        let driver = Command::new(&program).arg("--port=0").stdout(Stdio::piped()).spawn();
        let driver = driver.unwrap_or_else(|error| panic!("cannot start {program}: {error}"));
        let mut browser = Browser { driver, port: 0, session: String::new() };
        let port = |line: String| {
            line.split_once("successfully on port ")?.1.trim_end_matches('.').parse().ok()
        };
        let output = BufReader::new(browser.driver.stdout.as_mut().unwrap());
        browser.port = output.lines().map_while(Result::ok).find_map(port).expect("a port");

        let mut args = vec![
            "--headless",
            "--window-size=1400,900",
            "--disable-gpu",
            "--disable-quic",
            "--disable-dev-shm-usage",
            "--no-first-run",
            "--disable-background-networking",
            "--disable-component-update",
            "--disable-sync",
        ];
        // SAFETY: it takes nothing and cannot fail.
        if unsafe { libc::geteuid() } == 0 {
            // Chromium refuses to start as root with its sandbox.
            args.push("--no-sandbox");
        }
        let wishes = json!({ "goog:chromeOptions": { "args": args } });
        let session = browser.post("", json!({ "capabilities": { "alwaysMatch": wishes } }));
        browser.session = format!("/{}", session["sessionId"].as_str().unwrap());
        browser.post("/url", json!({ "url": format!("file://{}", page.display()) }));
        browser
    }

    fn send(&self, method: &str, path: &str, body: &str) -> std::io::Result<Value> {
        let mut stream = TcpStream::connect(("127.0.0.1", self.port))?;
        stream.set_read_timeout(Some(Duration::from_secs(120)))?;
        let (session, length) = (&self.session, body.len());
        let request = format!(
            "{method} /session{session}{path} HTTP/1.1\r\nHost: 127.0.0.1\r\n\
             Content-Length: {length}\r\n\r\n{body}"
        );
        stream.write_all(request.as_bytes())?;
        let mut reader = BufReader::new(stream);
        let headers = reader.by_ref().lines().map_while(Result::ok).take_while(|l| !l.is_empty());
        let length =
            |line: String| line.to_lowercase().strip_prefix("content-length:")?.trim().parse().ok();
        let mut answer = vec![0; headers.filter_map(length).last().unwrap_or(0)];
        reader.read_exact(&mut answer)?;
        Ok(serde_json::from_slice::<Value>(&answer)?["value"].take())
    }

    fn post(&self, path: &str, body: Value) -> Value {
        let answer = self.send("POST", path, &body.to_string()).unwrap();
        assert!(answer.get("error").is_none(), "{path}: {answer}");
        answer
    }

    /// The value of a JavaScript expression, in which `all` gives the elements of a selector.
    pub fn evaluate(&self, expression: &str) -> Value {
        let script =
            format!("const all = s => [...document.querySelectorAll(s)]; return {expression}");
        self.post("/execute/sync", json!({ "script": script, "args": [] }))
    }

    /// Moves the mouse to the element, and returns the text that appears.
    pub fn hover(&self, selector: &str) -> String {
        let element = self.evaluate(&format!("all({selector:?})[0]"));
        let step = json!({ "type": "pointerMove", "origin": element, "x": 0, "y": 0 });
        let mouse = json!({ "type": "pointer", "id": "mouse", "actions": [step] });
        self.post("/actions", json!({ "actions": [mouse] }));
        self.visible_tips()
    }

    pub fn visible_tips(&self) -> String {
        let tips = "all('.tip').filter(t => t.checkVisibility()).map(t => t.textContent).join()";
        self.evaluate(tips).as_str().unwrap().into()
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        if !self.session.is_empty() {
            let _ = self.send("DELETE", "", "");
        }
        let _ = self.driver.kill().and_then(|()| self.driver.wait());
    }
}

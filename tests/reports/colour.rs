//! Colour goes to a terminal, and nowhere else.
#![cfg(target_os = "linux")]

use crate::subjects::lost_update;
use crate::{mentions, steady};
use std::fs::File;
use std::io::Read;
use std::os::fd::FromRawFd;
use std::process::Command;
use std::ptr::{null, null_mut};

const CHILD: &str = "COLOUR_CHILD";

fn child(variables: &[(&str, &str)]) -> Command {
    let mut command = Command::new(std::env::current_exe().unwrap());
    command.args(["--exact", "colour::only_a_terminal_gets_it", "--color", "never"]);
    command.env(CHILD, "1").env("TERM", "xterm").env_remove("NO_COLOR");
    command.envs(variables.iter().copied());
    command
}

fn on_a_terminal(mut command: Command) -> String {
    let (mut ours, mut theirs) = (0, 0);
    // SAFETY: the two descriptors are written by the call, and then owned by the files alone.
    let (mut screen, terminal) = unsafe {
        assert_eq!(libc::openpty(&mut ours, &mut theirs, null_mut(), null(), null()), 0);
        (File::from_raw_fd(ours), File::from_raw_fd(theirs))
    };
    let mut running =
        command.stdout(terminal.try_clone().unwrap()).stderr(terminal).spawn().unwrap();
    drop(command);
    let mut shown = Vec::new();
    // A terminal that its program has left answers with an error.
    let _ = screen.read_to_end(&mut shown);
    running.wait().unwrap();
    String::from_utf8(shown).unwrap()
}

#[test]
fn only_a_terminal_gets_it() {
    if std::env::var_os(CHILD).is_some() {
        assert!(!steady().try_check(lost_update).unwrap_err().to_string().contains('\x1b'));
        steady().check(lost_update);
    }
    mentions(&on_a_terminal(child(&[])), &["\x1b[1;31mnot linearizable under Tso: no order"]);

    let piped = child(&[]).output().unwrap();
    let notice = String::from_utf8(piped.stderr).unwrap();
    mentions(&notice, &["not linearizable (WMLIN_REPLAY=w1-", "trying other models"]);
    for plain in [
        String::from_utf8(piped.stdout).unwrap(),
        on_a_terminal(child(&[("NO_COLOR", "1")])),
        on_a_terminal(child(&[("TERM", "dumb")])),
    ] {
        mentions(&plain, &["not linearizable under Tso"]);
        assert!(!plain.contains('\x1b'), "{plain}");
    }
}

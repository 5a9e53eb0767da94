//! Programs as pseudo-Rust, for the report of a mismatch.

use super::program::{Access, CasMode, Program, Stmt, Value};
use std::fmt::{Display, Formatter, Result};

impl Display for Value {
    fn fmt(&self, f: &mut Formatter) -> Result {
        match self {
            Value::Const(word) => write!(f, "{word}"),
            Value::RegPlus(reg, 0) => write!(f, "r{reg}"),
            Value::RegPlus(reg, word) => write!(f, "r{reg} + {word}"),
        }
    }
}

impl Display for CasMode {
    fn fmt(&self, f: &mut Formatter) -> Result {
        let strength = if self.weak { "weak" } else { "strong" };
        write!(f, "{:?}, {:?}, {strength}", self.success, self.failure)
    }
}

impl Display for Access {
    fn fmt(&self, f: &mut Formatter) -> Result {
        match self {
            Access::Load { to, at, order } => write!(f, "r{to} = x{at}.load({order:?})"),
            Access::Store { at, value, order } => write!(f, "x{at}.store({value}, {order:?})"),
            Access::Swap { to, at, value, order } => {
                write!(f, "r{to} = x{at}.swap({value}, {order:?})")
            }
            Access::FetchAdd { to, at, value, order } => {
                write!(f, "r{to} = x{at}.fetch_add({value}, {order:?})")
            }
            Access::Cas { to, won, at, expected, new, mode } => {
                write!(f, "r{to} = x{at}.cas({expected}, {new}, {mode})")?;
                won.map_or(Ok(()), |won| write!(f, "; r{won} = it succeeded"))
            }
            Access::Fence(order) => write!(f, "fence({order:?})"),
        }
    }
}

fn block(f: &mut Formatter, head: &str, body: &[Stmt], depth: usize) -> Result {
    let indent = "    ".repeat(depth);
    writeln!(f, "{indent}{head} {{")?;
    body.iter().try_for_each(|stmt| statement(f, stmt, depth + 1))?;
    writeln!(f, "{indent}}}")
}

fn statement(f: &mut Formatter, stmt: &Stmt, depth: usize) -> Result {
    let line = match stmt {
        Stmt::Access(access) => access.to_string(),
        Stmt::CasLoop { old, retries, at, new, mode, reload } => {
            let retry = if *reload { "load again" } else { "use what it read" };
            let load = format!("r{old} = x{at}.load({:?})", mode.failure);
            format!("{load}; until x{at}.cas(r{old}, {new}, {mode}) {{ r{retries} += 1; {retry} }}")
        }
        Stmt::Spin { until, order, hint } => {
            format!("spin until {until:?}, {order:?}, hint {hint:?}")
        }
        Stmt::GiveUp { failed, at, probe, tries, order, hint } => {
            format!(
                "r{failed} = failures in up to {tries} of {probe:?}(x{at}, {order:?}), hint {hint:?}"
            )
        }
        Stmt::Spawn(id) => format!("spawn thread {id}"),
        Stmt::Join(id) => format!("join thread {id}"),
        Stmt::If { reg, equals, then, otherwise } => {
            block(f, &format!("if r{reg} == {equals}"), then, depth)?;
            if !otherwise.is_empty() {
                block(f, "else", otherwise, depth)?;
            }
            return Ok(());
        }
        Stmt::Locked { mutex, body } => return block(f, &format!("m{mutex}.lock()"), body, depth),
        Stmt::TryLocked { won, mutex, body } => {
            return block(f, &format!("if r{won} = m{mutex}.try_lock()"), body, depth);
        }
        Stmt::Call { op, body, returns } => {
            return block(f, &format!("call {op:?} -> registers {returns:?}"), body, depth);
        }
    };
    writeln!(f, "{}{line}", "    ".repeat(depth))
}

impl Display for Program {
    fn fmt(&self, f: &mut Formatter) -> Result {
        for (id, thread) in self.threads.iter().enumerate() {
            let head = format!("thread {id} ({} registers)", thread.registers);
            block(f, &head, &thread.body, 0)?;
        }
        writeln!(f, "spurious failures allowed: {}", self.spurious)?;
        writeln!(f, "an outcome lists the registers of thread 1, 2, ..., then 0")
    }
}

//! Tells the runtime of each turn of a loop, with the values that it carries into the next.
//!
//! Those are the phis of its head. With the writes to memory, they are all that a turn can change.

mod counters;
mod flow;

use super::hooks::Hooks;
use super::locals::callee_name;
use crate::llvm::{Builder, Module, Opcode, Value};
use counters::{Counters, Counting};
pub use counters::{is_check, is_hint, is_hint_function};
use flow::{Flow, Loop};

const TURN: &str = "__wmlin_turn";

/// As the runtime has them.
const VISIT_WORDS: u64 = 8;
const ENTERING: u64 = u32::MAX as u64;
const IS_OPAQUE: u64 = 0x100;

/// The loops of one function that may make events.
pub struct Loops<'m>(Option<(Flow<'m>, Vec<Loop>)>);

impl<'m> Loops<'m> {
    pub fn find(instructions: &[Value<'m>]) -> Self {
        Loops(Flow::new(instructions).map(|flow| {
            let may_make_event = |&one: &Value<'m>| {
                one.ordering().is_some()
                    || one.callee().is_some()
                        && !(callee_name(one).starts_with("llvm.") || is_hint(one) || is_check(one))
            };
            let active: Vec<_> =
                flow.blocks.iter().map(|it| it.iter().any(may_make_event)).collect();
            let is_wanted = |it: &Loop| {
                let is_landing = |one: &Value<'_>| one.opcode() == Opcode::Head && !one.is_phi();
                it.body.iter().zip(&active).any(|(&is_in, &is_active)| is_in && is_active)
                    && !flow.blocks[it.head].iter().any(is_landing)
            };
            let loops = flow.loops().filter(is_wanted).collect();
            (flow, loops)
        }))
    }

    /// Whether some loop writes `variable`, whose life does not begin anew in each turn.
    pub fn may_carry(&self, variable: Value<'m>) -> bool {
        let Some((flow, loops)) = &self.0 else { return false };
        let (mut writes, mut starts, mut open) = (Vec::new(), Vec::new(), vec![variable]);
        while let Some(address) = open.pop() {
            for user in address.users() {
                let name = callee_name(user);
                if user.opcode() == Opcode::Offset {
                    open.push(user);
                } else if name.starts_with("llvm.lifetime.start") {
                    starts.push(flow.block_of(user));
                } else if user.opcode() == Opcode::Store
                    || name.starts_with("llvm.mem") && user.operand(0) == address
                {
                    writes.push(flow.block_of(user));
                }
            }
        }
        let has = |it: &Loop, blocks: &[usize]| blocks.iter().any(|&block| it.body[block]);
        loops.iter().any(|it| has(it, &writes) && !has(it, &starts))
    }

    pub fn report(&self, hooks: &mut Hooks<'m>) {
        let Some((flow, loops)) = self.0.as_ref().filter(|it| !it.1.is_empty()) else { return };
        // All are judged first, since a hook is one more user of what it is given.
        let counters = Counters::new(flow);
        let roles = |it: &Loop| {
            let role = |phi: Value<'m>| match phi.ty().is_integer().then(|| counters.judge(phi, it))
            {
                Some(Some(counting)) => Role::Counter(counting),
                _ if is_loaded_last(hooks.module, flow, it, phi) => Role::Reloaded,
                _ => Role::State,
            };
            flow.phis(it.head).map(|phi| (phi, role(phi))).collect::<Vec<_>>()
        };
        let roles: Vec<_> = loops.iter().map(roles).collect();
        loops.iter().zip(roles).for_each(|(it, roles)| report(hooks, flow, it, &roles));
    }
}

#[derive(Clone, Copy)]
enum Role {
    State,
    Counter(Counting),
    /// It begins as an atomic load just before the loop, as in `fetch_update`.
    Reloaded,
}

/// Whether `phi` begins as an atomic load that serves nothing else, and that no event can follow.
fn is_loaded_last<'m>(module: &Module, flow: &Flow<'m>, of: &Loop, phi: Value<'m>) -> bool {
    let mut entering = phi.incoming();
    entering.retain(|&(_, from)| !of.body[flow.number(from)]);
    let [(load, _)] = entering[..] else { return false };
    let is_load = load.is_instruction() && load.opcode() == Opcode::Load;
    if !is_load
        || load.ordering().is_none()
        || load.users() != [phi]
        || module.access_size(phi.ty()) > 8
    {
        return false;
    }
    let (mut next, mut block) = (load.next(), flow.block_of(load));
    for _ in 0..flow.blocks.len() {
        let mut rest = std::iter::successors(next, |one| one.next());
        let is_event = |one: Value<'_>| {
            one.ordering().is_some()
                || one.callee().is_some() && !callee_name(one).starts_with("llvm.")
        };
        match flow.successors[block][..] {
            _ if rest.any(is_event) => return false,
            [only] if only == of.head => return true,
            [only] => (next, block) = (Some(flow.blocks[only][0]), only),
            _ => return false,
        }
    }
    false
}

/// Adds the words of `value` to `words`. False if it has parts that do not fit one.
fn split<'m>(
    module: &'m Module,
    at: Builder<'m>,
    value: Value<'m>,
    words: &mut Vec<Value<'m>>,
) -> bool {
    match value.ty().fields() {
        Some(fields) => (0..fields).all(|field| split(module, at, at.field(value, field), words)),
        None if value.ty().is_array() || module.access_size(value.ty()) > 8 => false,
        None => {
            words.push(at.convert(value, module.integer_type(64)));
            true
        }
    }
}

fn report<'m>(hooks: &mut Hooks<'m>, flow: &Flow<'m>, it: &Loop, roles: &[(Value<'m>, Role)]) {
    let (module, head) = (hooks.module, &flow.blocks[it.head][roles.len()..]);
    let room = module.array_type(module.integer_type(64), VISIT_WORDS);
    let visit = module.before(flow.blocks[0][0]).alloca(room);
    for &from in flow.predecessors[it.head].iter().filter(|&&from| !it.body[from]) {
        module.before(flow.last(from)).store(module.integer(32, ENTERING), visit);
    }
    let (at, mut words) = (module.before(head[0]), [Vec::new(), Vec::new(), Vec::new()]);
    let (mut form, mut is_whole) = (0, true);
    for &(phi, role) in roles {
        let group = match role {
            Role::State => 0,
            Role::Counter(counting) => {
                form = form.max(counting as u64);
                1
            }
            Role::Reloaded => 2,
        };
        is_whole &= split(module, at, phi, &mut words[group]);
    }
    let zero = module.integer(64, 0);
    let hash = |words: &[Value<'m>]| words.iter().fold(zero, |hash, &word| at.mix(hash, word));
    let form = module.integer(32, if is_whole { form } else { IS_OPAQUE });
    let arguments =
        [visit, hash(&words[0]), hash(&words[1]), *words[2].first().unwrap_or(&zero), form];
    let origin = head.iter().find(|one| one.location().is_some()).unwrap_or(&head[0]);
    hooks.notify(at, TURN, &arguments, *origin);
}

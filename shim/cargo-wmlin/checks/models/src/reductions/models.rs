//! One search for the three default models, against a search for each.

use super::rng::Rng;
use super::steps::{PLAIN, SIMPLE, Shared};
use super::{Planned, at, described, seeds, side_by_side};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use wmlin::Criterion::{Flushed, FlushedInOrder, HappensBefore, Standard};
use wmlin::specs::{Register, RegisterOp, RegisterRet};
use wmlin::{Builder, Recorder};

#[test]
fn riders_have_the_counts_and_the_failures_of_their_own_searches() {
    let (mut shared_passes, mut failures) = (0, 0);
    for seed in seeds(64) {
        let rng = &mut Rng::new(seed);
        let is_recorded = rng.one_in(2);
        let step = |rng: &mut Rng| -> Planned {
            let kind = if rng.one_in(12) { &PLAIN[..2] } else { SIMPLE };
            (rng.pick(kind), rng.below(2), rng.one_in(2))
        };
        let threads: Vec<Vec<_>> =
            (0..2 + rng.below(2)).map(|_| vec![step(rng), step(rng)]).collect();
        let criterion = [Standard, FlushedInOrder, Flushed, HappensBefore][seed as usize % 4];
        let test = || {
            let (shared, logs) =
                (Shared::default(), [0, 0].map(|it| Recorder::new(Register::new(it))));
            side_by_side(&threads, |it| {
                let (make, log) = (|| it.0.1(at(&shared, it)), &logs[it.1]);
                match it.0.0.strip_prefix("store ").map(|value| value.parse().unwrap()) {
                    _ if !is_recorded => _ = make(),
                    Some(value) => {
                        _ = log.call(RegisterOp::Write(value), || (make(), RegisterRet::Done).1)
                    }
                    None if it.0.0.ends_with("load") => {
                        _ = log.call(RegisterOp::Read, || RegisterRet::Value(make()))
                    }
                    None => {}
                }
            });
        };
        let [(expected, all), (found, runs)] = ["counts", "counts,models"].map(|reduce| {
            // SAFETY: each test has a process of its own.
            unsafe { std::env::set_var("WMLIN_REDUCE", reduce) };
            let (runs, options) = (AtomicU64::new(0), Builder::new().criterion(criterion));
            let options = options.pictures(false).survey_duration(Default::default());
            let result =
                options.try_check(|| (test(), wmlin::outside(|| runs.fetch_add(1, Relaxed))).0);
            let result = result.map(|it| {
                (
                    it.to_string().split(';').next().map(String::from),
                    it.load_buffering_race().is_some(),
                )
            });
            (
                result.map_err(|failure| (failure.kind(), failure.seed().to_string())),
                runs.into_inner(),
            )
        });
        assert_eq!(found, expected, "{}, {criterion:?}", described(seed, &threads));
        shared_passes += u32::from(found.is_ok() && runs < all);
        failures += u32::from(found.is_err());
    }
    assert!(shared_passes > 20 && failures > 4, "{shared_passes} and {failures}");
}

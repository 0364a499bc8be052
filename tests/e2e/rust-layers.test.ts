import { fileURLToPath } from 'node:url';
import { expect, test } from '@jest/globals';
import { layerFaults, rustFaults } from '../../scripts/imports/rust.mjs';

test('the core keeps its layers', () => {
  expect(rustFaults(fileURLToPath(new URL('../..', import.meta.url)))).toEqual([]);
});

test.each([
  ['task.rs', 'use crate::device::Device;', 'may not import device'],
  [
    'math/top_k.rs',
    'use crate::{Error, math::{a, b},\n events::{Events, model}};',
    'import events',
  ],
  ['training/mod.rs', 'fn a(fold: &crate::evaluation::Fold) {}', 'import evaluation'],
  ['training/mod.rs', 'use super::model::Model;', 'import model'],
  ['mining/rules/kord.rs', 'use super::super::super::{catalogue};', 'import catalogue'],
  ['task.rs', 'fn a() { crate::vectorized! {} }', 'import math'],
  ['task.rs', 'use crate::*;', 'imports *'],
  ['events.rs', '#[cfg(test)]\nmod tests;\nuse crate::model;', 'import model'],
  ['events.rs', `fn a() { b('"'); crate::model::c("") }`, 'import model'],
  ['novel/mod.rs', '', 'is in no layer'],
])('%s may not hold %j', (file, source, fault) => {
  expect(layerFaults({ [file]: source })).toEqual([expect.stringContaining(fault)]);
});

test.each([
  ['model/mod.rs', 'use crate::{Result, Task, catalogue::algorithm,};'],
  ['mining/recommend/mod.rs', 'use super::model::RuleModel;'],
  ['task.rs', '// See crate::model.\nconst A: &str = "crate::model";\npub(crate) fn a() {}'],
  ['events.rs', '#[cfg(test)]\nmod tests { fn a() {} use crate::model; }'],
  ['recommenders/als/tests.rs', 'use crate::testing;'],
])('%s may hold %j', (file, source) => {
  expect(layerFaults({ [file]: source })).toEqual([]);
});

test('a circle within one layer is found', () => {
  const sources = {
    'training/a.rs': 'use crate::device::A;',
    'device/b.rs': 'use crate::learning::B;',
    'learning/c.rs': 'use crate::training::C;',
  };
  expect(layerFaults(sources)).toEqual([
    'native/core has a circle: training → device → learning → training',
  ]);
});

import { createRequire } from 'node:module';
import { join } from 'node:path';
import { expect } from '@jest/globals';
import type { Locator } from 'playwright-core';

const require = createRequire(import.meta.url);
const { chromium } = require('playwright-core') as typeof import('playwright-core');
const axe = require('axe-core') as { source: string };

/** A page in Debian's Chromium, at the width of a small laptop. */
export async function openBrowser(url: string) {
  const executablePath = process.env.CHROMIUM ?? '/usr/bin/chromium';
  const browser = await chromium.launch({ executablePath });
  const page = await browser.newPage({ viewport: { width: 1024, height: 768 } });
  page.setDefaultTimeout(Number(process.env.DASHBOARD_TIMEOUT_MS ?? 120_000));
  const problems: string[] = [];
  page.on('console', (message) => message.type() === 'error' && problems.push(message.text()));
  page.on('pageerror', (error) => problems.push(String(error.stack)));
  page.on('request', (request) => {
    if (
      !request
        .url()
        .replace(/^blob:/, '')
        .startsWith(url)
    )
      problems.push(`Asked for ${request.url()}`);
  });

  /** The widths at which the page scrolls sideways. With DASHBOARD_SHOTS set to a folder, leaves pictures there. */
  async function overflowsAt(name: string) {
    const shots = process.env.DASHBOARD_SHOTS;
    const overflows = [];
    for (const width of shots ? [1440, 390, 1024] : [390, 1024]) {
      await page.setViewportSize({ width, height: 768 });
      // A chart follows its box a frame later.
      await page.waitForFunction(() =>
        [...document.querySelectorAll('.chart')].every(
          (box) => Math.abs(box.clientWidth - (box.firstElementChild?.clientWidth ?? -9)) <= 1,
        ),
      );
      if (await page.evaluate(() => document.documentElement.scrollWidth > innerWidth))
        overflows.push(width);
      for (const turn of shots && width !== 1024 ? ['a', 'b'] : []) {
        await page.screenshot({ path: join(shots, `${name}-${width}${turn}.png`), fullPage: true });
        await page.getByRole('button', { name: / theme$/ }).click();
      }
    }
    return overflows;
  }

  /** Waits for the view to settle, and checks it. */
  async function expectSound(name: string) {
    await page.waitForFunction(() => !document.querySelector('.loading, .chart:not([data-drawn])'));
    if (!(await page.evaluate('"axe" in window'))) await page.evaluate(axe.source);
    const findings =
      await page.evaluate(`axe.run({ resultTypes: ['violations'], preload: false }).then(({ violations }) => violations
      .filter(({ impact }) => impact === 'serious' || impact === 'critical')
      .map(({ id, nodes }) => id + ': ' + nodes[0].html))`);
    const overflows = await overflowsAt(name);
    const alerts = await page.getByRole('alert').allInnerTexts();
    expect({ name, findings, overflows, alerts, problems: problems.splice(0) }).toEqual({
      name,
      findings: [],
      overflows: [],
      alerts: [],
      problems: [],
    });
  }

  return { page, problems, expectSound, close: () => browser.close() };
}

export async function cellsOf(table: Locator): Promise<string[][]> {
  await table.waitFor();
  return table.evaluate((element: HTMLTableElement) =>
    [...element.tBodies[0].rows]
      .filter((row) => row.cells.length > 0)
      .map((row) => [...row.cells].map((cell) => cell.innerText.trim())),
  );
}

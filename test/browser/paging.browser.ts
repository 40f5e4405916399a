import { describe, expect, it } from 'vitest';
import { ORDERS } from '../clients/blog.js';
import { startExample } from './example.js';

const example = await startExample();
const newest = await example.titles('NEWEST');

const scrollToEnd = (page) => page.evaluate(() => window.scrollTo(0, document.body.scrollHeight));

describe('infinite scroll', () => {
  it('loads a page for each scroll to the end, and counts only once', async () => {
    const { page, shows, says, requests, screenshot } = await example.open();
    await shows(newest.slice(0, 10));
    await screenshot('infinite-scroll');
    for (const count of [20, 30]) {
      await scrollToEnd(page);
      await shows(newest.slice(0, count));
    }
    await says('30 of 3,000 loaded');
    expect(requests.map(({ query }) => query.includes('totalCount'))).toEqual([true, false, false]);
  });

  it('fills a tall window by itself, and stops at the last match', async () => {
    const { search, orderBy, shows, button } = await example.open({ viewport: { width: 860, height: 2600 } });
    await orderBy('TOP_RATED');
    await search('pottery in the');
    await shows(await example.titles('TOP_RATED', `title ilike '%pottery in the%'`));
    expect(await button('No more articles').isDisabled()).toBe(true);
  });
});

describe('cursor pages', () => {
  it('goes First, Previous, Next and Last with no offset and no count', async () => {
    const { page, button, shows, requests, screenshot } = await example.open({ way: 'Cursor pages' });
    const enabled = () => page.getByRole('navigation').getByRole('button', { disabled: false }).allTextContents();
    const all = ['First', 'Previous', 'Next', 'Last'];
    await shows(newest.slice(0, 10));
    expect(await enabled()).toEqual(['Next', 'Last']);
    await screenshot('cursor-pages');

    for (const [name, start, buttons] of [
      ['Next', 10, all],
      ['Previous', 0, ['Next', 'Last']],
      ['Last', 2990, ['First', 'Previous']],
      ['Previous', 2980, all],
      ['Next', 2990, ['First', 'Previous']],
      ['First', 0, ['Next', 'Last']],
    ]) {
      await button(name).click();
      await shows(newest.slice(start, start + 10));
      expect(await enabled()).toEqual(buttons);
    }
    expect(requests.slice(1).filter(({ query }) => /offset|totalCount/.test(query))).toEqual([]);
  });

  it('starts from the first page in each order that the picker offers', async () => {
    const { page, button, orderBy, shows } = await example.open({ way: 'Cursor pages' });
    expect(await page.getByRole('option').count()).toBe(Object.keys(ORDERS).length);
    for (const order of Object.keys(ORDERS)) {
      const titles = await example.titles(order);
      await orderBy(order);
      await shows(titles.slice(0, 10));
      await button('Next').click();
      await shows(titles.slice(10, 20));
    }
  });
});

describe('numbered pages', () => {
  it('jumps to a page by its number', async () => {
    const { page, button, shows, says, screenshot } = await example.open({ way: 'Numbered pages' });
    await button('Page 5').click();
    await shows(newest.slice(40, 50));
    await says('41–50 of 3,000');
    expect(await page.getByRole('navigation').textContent()).toBe('1…34567');
    expect(await page.locator('[aria-current=page]').textContent()).toBe('5');
    await page.mouse.move(0, 0);
    await screenshot('numbered-pages');

    await button('Page 7').click();
    await shows(newest.slice(60, 70));
    await button('Page 6').click();
    await shows(newest.slice(50, 60));
    await button('Page 1').click();
    await shows(newest.slice(0, 10));
    expect(await page.getByRole('navigation').textContent()).toBe('12345');
  });

  it('goes back to page 1 for a search, and ends on a short page', async () => {
    const { button, search, shows, says } = await example.open({ way: 'Numbered pages' });
    const matches = await example.titles('NEWEST', `title ilike '%notes on pottery%'`);
    await button('Page 5').click();
    await search(' NOTES on pottery ');
    await shows(matches.slice(0, 10));
    await button('Page 2').click();
    await shows(matches.slice(10));
    await says('11–12 of 12');
  });
});

describe('the keyboard', () => {
  it('reaches every control in order, and keeps its place as pages change', async () => {
    const { page, shows, screenshot } = await example.open();
    const press = async (...keys) => {
      for (const key of keys) await page.keyboard.press(key);
    };
    const focused = () => page.locator(':focus').textContent();
    const matches = await example.titles('OLDEST', `title ilike '%bread%'`);

    await press('Tab', 'ArrowRight', 'Tab');
    await page.keyboard.type('bread');
    await press('Tab', 'ArrowDown');
    await shows(matches.slice(0, 10));

    await press('Tab', 'Tab', 'Tab', 'Enter');
    await shows(matches.slice(10, 20));
    await press('Space');
    await shows(matches.slice(20, 30));
    expect(await focused()).toBe('Next');
    await screenshot('keyboard');

    await press('Tab', 'Enter');
    await shows(matches.slice(-10));
    expect(await focused()).toBe('Last');
    await press('Shift+Tab', 'Enter', 'Shift+Tab', 'Enter');
    await shows(matches.slice(-20, -10));
  });

  it('loads more of the infinite list', async () => {
    const { page, shows } = await example.open();
    for (let stop = 0; stop < 4; stop++) await page.keyboard.press('Tab');
    await shows(newest.slice(0, 20));
    await page.keyboard.press('Enter');
    await shows(newest.slice(0, 30));
  });
});

it('fits a phone, in dark mode', async () => {
  const phone = { way: 'Numbered pages', viewport: { width: 360, height: 720 }, colorScheme: 'dark' };
  const { page, button, shows, screenshot } = await example.open(phone);
  await button('Page 5').click();
  await shows(newest.slice(40, 50));
  await screenshot('phone');
  expect(await page.evaluate(() => document.documentElement.scrollWidth <= window.innerWidth)).toBe(true);
});

"""What particular libraries need: the tails of small RNA, and the damage of ancient DNA."""
